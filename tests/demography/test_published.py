"""Worked examples, each to the accuracy that its printed figures allow."""

import numpy as np
import pandas as pd
import pytest
from helpers import close, only_row, published

import brassvar as bv


def near(actual, expected, tolerance):
    close(actual, expected, rtol=0, atol=tolerance)


def test_panama():
    table = published("panama1976_west")
    source = bv.Tabulation(table, count="women")
    frame = bv.child_mortality(source, "age_start", "ceb", "dead").to_frame()
    near(frame["estimate"], table["pub_qx"], 1e-4)
    near(frame["years_ago"], table["pub_t"], 0.01)
    assert list(frame["x"]) == list(table["x"])
    assert frame["se"].isna().all()
    k = bv.child_mortality(source, "age_start", "ceb", "dead", indicator="multiplier")
    # The printed k come from parities rounded to four places, which k_b = -2.7 magnifies.
    near(k.to_frame()["estimate"], table["pub_k"], 2e-4)


@pytest.mark.parametrize("indicator", ["qx", "q1", "q5"])
def test_malawi(indicator):
    table = published("malawi2008_north")
    frame = bv.child_mortality(
        bv.Tabulation(table, count="women"), "age_start", "ceb", surviving="surviving",
        family="north", indicator=indicator, conversion="logit", survey_date="2008-06-18",
    ).to_frame()  # fmt: skip
    near(frame["estimate"], table[f"pub_{indicator}"], 1e-4)
    near(frame["date"], table["pub_date"], 0.01)


def test_qfive():
    table = published("qfive_latin_american").assign(women=1)
    frame = bv.child_mortality(
        bv.Tabulation(table, count="women"), "age_start", "mean_ceb", surviving="mean_surviving",
        method="palloni-heligman", family="latin-american", mean_age=26, indicator="q1",
        survey_date="1974-01-15",
    ).to_frame()  # fmt: skip
    near(frame["estimate"], table["mortpak_q1"], 2e-4)
    near(frame["date"], table["mortpak_date"], 0.1)


def test_guinea():
    table = published("guinea1954_brass").assign(born=1)
    frame = bv.child_mortality(
        bv.Tabulation(table), "mother_age", "born", "proportion_dead",
        method="brass", parity_ratio=0.309, mean_age=27.32, max_age=64,
    ).to_frame()  # fmt: skip
    near(frame["estimate"], table["q"], 6e-4)
    assert list(frame["x"]) == list(table["x"])


def women_with_moments(row, random):
    """Simulated values with exactly the printed means, deviations and correlation."""
    noise = random.normal(size=(row.women, 2))
    unit = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(row.women - 1)
    mixed = unit @ [row.correlation, np.sqrt(1 - row.correlation**2)]
    born = row.born_mean + row.born_sd * unit[:, 0]
    dead = born - row.surviving_mean - row.surviving_sd * mixed
    return pd.DataFrame({"age": row.mother_age, "born": born, "dead": dead})


def test_sao_paulo_simple_random_samples():
    table, frames = published("saopaulo1970_srs"), []
    for _, rows in table.groupby("sample"):
        women = pd.concat(
            women_with_moments(row, np.random.default_rng(0)) for row in rows.itertuples()
        )
        # Moments are not whole children, so the design's totals go in through a Tabulation.
        totals = bv.totals(bv.Design(women, fpc=0.25), ["born", "dead"], by="age")
        cells = totals.to_frame().pivot(index="age", columns="variable", values="estimate")
        labels = pd.MultiIndex.from_product([cells.index, ["born", "dead"]])
        covariance = pd.DataFrame(0.0, labels, labels)
        for age in cells.index:
            covariance.loc[[age], [age]] = totals.cov(age).to_numpy()
        source = bv.Tabulation(cells.assign(age=cells.index), covariance=covariance)
        frames.append(
            bv.child_mortality(source, method="brass", multipliers=rows["multiplier"]).to_frame()
        )
    frame = pd.concat(frames, ignore_index=True)
    young = table["mother_age"] < 25
    near(frame["estimate"][~young], table["q"][~young], 0.002)
    near(frame["estimate"][young], table["q"][young], 0.010)
    near(frame["se"], table["se"], 0.004)
    assert ((frame["se"] - table["se"]).abs() <= 0.001).sum() >= 9


def test_ukraine():
    table = published("ukraine_pf_brass").assign(women=1)
    options = {"births": "asfr", "born": "mean_parity", "method": "pf-brass", "correct_on": [20]}
    source = bv.Tabulation(table, count="women")
    ratios = bv.fertility(source, indicator="pf", **options).to_frame()["estimate"]
    near(ratios, table["p_over_f"], 0.02)
    below = 5 * (table["asfr"].cumsum() - table["asfr"])
    near((table["mean_parity"] / ratios - below) / table["asfr"], table["k"], 0.005)
    near(only_row(bv.fertility(source, indicator="tfr", **options)).estimate, 5.11, 0.005)


def test_bangladesh():
    table = published("bangladesh1974_pf")
    arguments = (bv.Tabulation(table, count="women"), "age_start", "births_last_year", "ceb")
    options = {"method": "pf", "correct_on": [20, 25, 30]}
    near(bv.fertility(*arguments).to_frame()["estimate"], table["pub_f"], 1e-4)
    near(
        bv.fertility(*arguments, indicator="pf", **options).to_frame()["estimate"],
        table["pub_PF"],
        0.003,
    )
    near(only_row(bv.fertility(*arguments, indicator="tfr")).estimate, 4.83, 0.005)
    near(only_row(bv.fertility(*arguments, indicator="tfr", **options)).estimate, 7.24, 0.005)
    near(5 * bv.fertility(*arguments, **options).to_frame()["estimate"].sum(), 7.24, 0.005)


def test_iraq():
    table = published("iraq1997_orphanhood").assign(people=1)
    frame = bv.orphanhood(
        bv.Tabulation(table, count="people"), "age_start", "prop_mother_alive",
        mean_age=28.2807, sex="both", indicator="45q15", survey_date=1997.79,
    ).to_frame()  # fmt: skip
    near(frame["estimate"], table["pub_45q15"], 1e-3)
    near(frame["date"], table["pub_date"], 0.05)


def test_sao_paulo_life_table():
    table = published("saopaulo1970_life_table")
    frame = bv.life_table(bv.death_rates(bv.Tabulation(table, count="population"))).to_frame()
    near(frame.loc[frame["function"] == "q", "estimate"], table["nqx"], 5e-5)
    near(frame.loc[frame["function"] == "e", "estimate"], table["ex"], 0.05)


def test_maine_and_south_carolina():
    table = published("maine_carolina1930")
    carolina, maine = bv.Tabulation(table, count="carolina_population"), table.set_index("age")
    people, rates = maine["maine_population"], maine["maine_deaths"] / maine["maine_population"]

    def estimate(indicator, **standards):
        result = bv.death_rates(
            carolina, deaths="carolina_deaths", indicator=indicator, **standards
        )
        return only_row(result).estimate

    near(1000 * estimate("direct", standard_population=people), 19.0, 0.05)
    near(estimate("smr", standard_rates=rates), 1.44, 0.005)
    indirect = estimate("indirect", standard_population=people, standard_rates=rates)
    near(indirect / (maine["maine_deaths"].sum() / people.sum()), 1.44, 0.005)
    close(estimate("crude"), table["carolina_deaths"].sum() / table["carolina_population"].sum())
