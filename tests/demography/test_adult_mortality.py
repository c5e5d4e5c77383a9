import numpy as np
import pandas as pd
import pytest
from helpers import close, design_of, only_row, same_numbers
from scipy import integrate

import brassvar as bv

AGES = np.arange(0, 101, 5)


def stable_population(growth, completeness, scale=1e6):
    """Exact counts under a Gompertz-Makeham law."""

    def hazard(x):
        return 0.004 + 0.0001 * np.exp(0.085 * x)

    def density(x):
        return scale * np.exp(-growth * x - 0.004 * x - 0.0001 / 0.085 * np.expm1(0.085 * x))

    spans = list(zip(AGES, [*AGES[1:], 130], strict=True))
    people = [integrate.quad(density, *span)[0] for span in spans]
    deaths = [integrate.quad(lambda x: density(x) * hazard(x), *span)[0] for span in spans]
    return pd.DataFrame({"age": AGES, "people": people, "deaths": completeness * np.array(deaths)})


def counted(table):
    return bv.Tabulation(table, "people")


@pytest.mark.parametrize("method", ["growth-balance", "preston-coale"])
@pytest.mark.parametrize(("growth", "truth"), [(0.025, 0.7), (0.01, 0.9), (0.03, 0.45)])
def test_stable_methods_recover_a_known_completeness(method, growth, truth):
    result = bv.completeness(counted(stable_population(growth, truth)), method=method)
    # What is left is the error of five-year groups in place of exact ages.
    close(result.to_frame().loc[0, "estimate"], truth, rtol=0.01)


@pytest.mark.parametrize("method", ["ggb", "hybrid"])
def test_two_counts_reveal_a_change_of_coverage(method):
    middle = stable_population(0.02, 0.6)
    first = middle.assign(people=middle["people"] * np.exp(-0.1) * 0.95)
    second = middle.assign(people=middle["people"] * np.exp(0.1))
    frame = bv.completeness(
        counted(first), counted(second), dates=(2000, 2010), method=method
    ).to_frame()
    # Growth balance measures against the mean of both counts; the hybrid against the second.
    close(frame["estimate"][:2], [0.6 / 0.95**0.5 if method == "ggb" else 0.6, 0.95], rtol=0.01)


def test_the_best_range_avoids_damaged_ages():
    table = stable_population(0.02, 0.7)
    table.loc[table["age"] < 25, "deaths"] *= 3
    row = bv.completeness(counted(table), ages="best", open_age=80).to_frame().iloc[0]
    assert row["first_age"] >= 25
    close(row["estimate"], 0.7, rtol=0.01)


def test_counts_in_the_wrong_order():
    table = counted(stable_population(0.02, 0.7))
    with pytest.raises(bv.BrassvarError, match=r"wrong date order.*2010.*2000"):
        bv.completeness(table, table, dates=(2010, 2000))


@pytest.mark.parametrize(
    "estimator", [bv.completeness, lambda t: bv.life_table(bv.death_rates(t, ages=AGES))]
)
def test_gaps_are_flagged_by_name(estimator):
    table = stable_population(0.02, 0.7)
    gap = estimator(counted(table[table["age"] != 30])).to_frame()
    assert gap["flag"].str.contains(r"no people \(30-34\)").any()
    immortal = table.assign(deaths=table["deaths"].where(table["age"] < 100, 0))
    assert (
        estimator(counted(immortal)).to_frame()["flag"].str.contains(r"no deaths \(100\+\)").any()
    )


def test_deaths_in_a_second_file_equal_deaths_in_a_column(simulated):
    people = simulated.data.assign(deaths=lambda d: (d["dead"] > 0).astype(int))
    events = people.loc[people["deaths"] == 1, ["stratum", "psu", "weight", "age", "race"]]
    for design in (design_of(people), design_of(people).with_replicates("jackknife")):
        options = {"ages": [15, 30, 40], "by": "race"}
        apart = bv.death_rates(design, deaths=events, **options)
        same_numbers(
            apart, bv.death_rates(design, **options), columns=("estimate", "se", "lower", "df")
        )
    with pytest.raises(bv.BrassvarError, match="is not in the design"):
        bv.death_rates(design_of(people), deaths=events.assign(psu=10**6))


def test_direct_fertility_by_hand():
    table = pd.DataFrame(
        {"age": range(15, 50, 5), "women": [200] + [100] * 6, "births": [20, 20, 20, 10, 0, 0, 0]}
    )
    results = [
        bv.fertility(bv.Tabulation(table, "women"), indicator=i) for i in ("tfr", "gfr", "mean_age")
    ]
    close([only_row(result).estimate for result in results], [3.0, 70 / 800, 24.5])


def test_deaths_of_another_population_are_flagged():
    table = stable_population(0.02, 0.7)
    result = bv.completeness(counted(table.assign(deaths=10 * table["deaths"])))
    assert "outside the method's range (completeness)" in result.to_frame().loc[0, "flag"]
    assert bv.completeness(counted(table)).to_frame().loc[0, "flag"] == ""
