"""From counts and recorded deaths to a life table."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    OUTSIDE,
    brassvar,
    census,
    close,
    design_of,
    needs_outside,
    only_row,
    refused,
    same_numbers,
)

import brassvar as bv

DATES = (2000, 2010)


def exact(first_coverage=1.0, migration=0.0):
    """A stable population that records 70% of its deaths, and its true 45q15."""
    age = np.arange(0, 110, 0.01) + 0.005
    hazard = 0.003 + 0.00008 * np.exp(0.085 * age)
    arriving = migration * np.exp(-(((age - 28) / 10) ** 2))
    alive = 1e4 * np.exp(-0.02 * age - (hazard - arriving).cumsum() / 100)
    table = pd.DataFrame(
        {"first": first_coverage * alive * np.exp(-0.1), "second": alive * np.exp(0.1)}
    )
    table = table.assign(deaths=0.7 * alive * hazard, net=alive * arriving)
    table = table.groupby(np.minimum(age // 5 * 5, 85)).sum().rename_axis("age").reset_index()
    return table, 1 - np.exp(-hazard[(age > 15) & (age < 60)].sum() / 100)


def counts(table):
    return bv.Tabulation(table, "first"), bv.Tabulation(table, "second")


def first_estimate(result):
    return result.to_frame()["estimate"][0]


@needs_outside
@pytest.mark.parametrize("migrants", [None, "migrants"])
def test_south_africa(migrants):
    table = pd.read_csv(OUTSIDE / "south_africa_deaths.csv")
    theirs = pd.read_csv(OUTSIDE / "south_africa_deaths_results.csv").iloc[int(bool(migrants))]
    sources = bv.Tabulation(table, "pop1"), bv.Tabulation(table, "pop2")
    options = {
        "age": "age_start",
        "dates": ("2001-10-10", "2007-02-15"),
        "period": "interval",
        "migrants": migrants,
    }
    share, ratio, slope, _ = bv.completeness(*sources, **options, ggb_ages=(5, 80)).to_frame()[
        "estimate"
    ]
    # They measure against the better census, and we against the mean of the two.
    ours = [share * ratio**0.5, ratio, slope]
    for method, ggb_ages in (("seg", None), ("hybrid", (5, 80))):
        ours.append(
            first_estimate(
                bv.completeness(
                    *sources, **options, method=method, ages=(25, 60), ggb_ages=ggb_ages
                )
            )
        )
    close(ours, theirs[["ggb", "k1k2", "slope", "seg", "ggbseg"]], rtol=0, atol=0.02)


@pytest.mark.parametrize("method", ["ggb", "seg", "hybrid"])
def test_migrants_and_deaths_of_the_whole_interval(method):
    table, truth = exact(migration=0.01)
    options = {"dates": DATES, "method": method}
    allowed = bv.completeness(*counts(table), **options, migrants="net")
    close(first_estimate(allowed), 0.7, rtol=0.02)
    assert abs(first_estimate(bv.completeness(*counts(table), **options)) / 0.7 - 1) > 0.04
    close(first_estimate(bv.death_rates(allowed, indicator="45q15")), truth, rtol=0.02)
    in_all = counts(table.assign(deaths=10 * table["deaths"], net=10 * table["net"]))
    same_numbers(
        bv.completeness(*in_all, **options, migrants="net", period="interval"),
        allowed,
        columns=["estimate"],
    )


@pytest.mark.parametrize("method", ["ggb", "hybrid"])
def test_rates_are_corrected_for_the_coverage_of_their_own_count(method):
    table, truth = exact(first_coverage=0.9)
    sources = counts(
        table.assign(early=table["deaths"] * np.exp(-0.1), late=table["deaths"] * np.exp(0.1))
    )
    result = bv.completeness(*sources, dates=DATES, method=method)
    assert ("geometric mean" if method == "ggb" else "second count") in " ".join(result.notes)
    found = [first_estimate(bv.death_rates(result, indicator="45q15"))]
    for source, deaths in zip(sources, ("early", "late"), strict=True):
        found.append(
            first_estimate(
                bv.death_rates(source, deaths=deaths, indicator="45q15", completeness=result)
            )
        )
    close(found, truth, rtol=0.02)


@needs_outside
def test_an_implausible_best_range_is_flagged():
    table = pd.read_csv(OUTSIDE / "brazil_women_deaths.csv")
    sources = bv.Tabulation(table, "pop1"), bv.Tabulation(table, "pop2")
    found = bv.completeness(*sources, dates=(1991, 2000), ages="best", by="cod").to_frame()[::4]
    flagged = found.set_index("cod")["flag"].str.contains("best range")
    assert (flagged[53], flagged[35]) == (True, False)  # 1.52 in the Federal District


@pytest.mark.parametrize("variance", ["taylor", "calibrated", "jackknife", "bootstrap"])
def test_results_of_one_sample_keep_their_covariance(variance):
    """By two routes: one formula on one set of totals, and two results joined."""
    design = design_of(census(40_000))
    if variance != "taylor":
        design = (
            design.post_stratify("female")
            if variance == "calibrated"
            else design.with_replicates(variance)
        )
    result = bv.completeness(design, by="urban", total=True)
    joined = bv.death_rates(
        design, ages=range(0, 85, 5), completeness=result, by="urban", total=True
    )
    same_numbers(joined, bv.death_rates(result), 1e-8, ["estimate", "se"])
    same_numbers(
        joined.compare(0, 1, test="wald"),
        bv.death_rates(result).compare(0, 1, test="wald"),
        1e-8,
        ["se"],
    )


def test_a_table_with_a_covariance_keeps_it():
    table = exact()[0]
    cells = pd.MultiIndex.from_product([table.index, ["deaths"]])
    source = bv.Tabulation(
        table, "second", covariance=pd.DataFrame(np.diag(table["deaths"]), cells, cells)
    )
    result = bv.completeness(source)
    same_numbers(
        bv.death_rates(source, completeness=result),
        bv.death_rates(result),
        columns=["estimate", "se"],
    )


def test_a_file_of_deaths_and_brass_in_one_table():
    people = census(40_000)
    design, deaths = design_of(people.drop(columns="deaths")), people.query("deaths == 1")
    child = bv.child_mortality(design, combine=[20, 25, 30])
    tables = [
        bv.life_table(
            bv.death_rates(d, deaths=own, completeness=bv.completeness(d, deaths=own)),
            child=bv.child_mortality(d),
            functions=["l", "e"],
        )
        for d, own in ((design, deaths), (design_of(people), "deaths"))
    ]
    same_numbers(*tables, 1e-8, ["estimate", "se"])
    at_five = tables[0].to_frame().iloc[2]
    close([1 - at_five["estimate"], at_five["se"]], [only_row(child).estimate, only_row(child).se])
    assert tables[0].verify().passed
    with refused("same Design"):
        bv.life_table(
            bv.death_rates(design, deaths=deaths),
            child=bv.child_mortality(design.with_replicates("jackknife")),
        )


def test_the_command(tmp_path):
    table, truth = exact(migration=0.01)
    table.to_csv(tmp_path / "counts.csv", index=False)
    flags = "--count first --second-count second --dates 2000,2010 --migrants net --ggb-ages 5,70"
    run = ["completeness", tmp_path / "counts.csv", *flags.split(), "-o", tmp_path / "q.csv"]
    brassvar(*run, "--rates", "45q15")
    close(pd.read_csv(tmp_path / "q.csv")["estimate"], [truth], rtol=0.02)
    brassvar(*run, "--life-table", "--functions", "l")
    alive = pd.read_csv(tmp_path / "q.csv").set_index("age")["estimate"]
    close(1 - alive[60] / alive[15], truth, rtol=0.02)
