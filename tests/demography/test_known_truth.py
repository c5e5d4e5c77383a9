"""Exact model populations through every estimator, with its default options.

The tolerances are the methods' own approximation, from regressions and five-year groups.
"""

import model_populations as model
import numpy as np
import pandas as pd
import pytest
from helpers import OUTSIDE, close, needs_outside, refused, same_numbers, warns
from scipy.stats import chi2

import brassvar as bv
from brassvar.demography import published as published_tables

LEVELS = [45, 65]
X = [1, 2, 3, 5, 10, 15, 20]


def estimates(result):
    return result.to_frame()["estimate"].to_numpy()


def mothers(e0, gain=0.0):
    return bv.Tabulation(model.women(e0, gain), "women")


@pytest.mark.parametrize("e0", LEVELS)
def test_constant_child_mortality(e0):
    table, alive = mothers(e0), model.child_survival(e0)
    close(estimates(bv.child_mortality(table))[1:], 1 - alive(X[1:]), 0.04)
    close(estimates(bv.child_mortality(table, indicator="q5"))[1:], 1 - alive(5), 0.04)
    close(estimates(bv.child_mortality(table, indicator="e0"))[1:], e0, atol=1)
    for method in ("brass", "palloni-heligman"):
        close(estimates(bv.child_mortality(table, method=method))[2:5], 1 - alive(X[2:5]), 0.05)


@pytest.mark.parametrize("e0", LEVELS)
def test_falling_child_mortality_is_dated(e0):
    frame = bv.child_mortality(mothers(e0, 0.4), indicator="q5").to_frame()[1:]
    truth = [1 - model.child_survival(e0 - 0.4 * ago)(5) for ago in frame["years_ago"]]
    close(frame["estimate"][:3].mean(), np.mean(truth[:3]), 0.04)
    # Trussell's dates for older mothers are too recent, but still explain most of their excess.
    excess = frame["estimate"] - (1 - model.child_survival(e0)(5))
    assert (abs(frame["estimate"] - truth) < excess / 3).all()


@pytest.mark.parametrize("gain", [0, 0.4])
def test_the_trend_shows_one_index(gain):
    figure = bv.child_mortality(mothers(55, gain)).plot.trend()
    years_ago, drawn = figure.axes[0].lines[0].get_data()
    truth = [1000 * (1 - model.child_survival(55 - gain * ago)(5)) for ago in years_ago]
    close(drawn[1:4], truth[1:4], 0.04)
    assert (np.ptp(drawn[1:]) < 0.04 * drawn.mean()) == (gain == 0)
    assert "q(5)" in figure.get_suptitle()


@pytest.mark.parametrize("e0", [35, 52, 74])
@pytest.mark.parametrize("indicator", ["q5", "q1", "e0"])
def test_combined_groups_recover_the_level(e0, indicator):
    """Deaths are those that Trussell's multipliers turn into one model table's q(x)."""
    women, alive = model.women(e0), model.child_survival(e0)
    k = estimates(bv.child_mortality(bv.Tabulation(women, "women"), indicator="multiplier"))
    table = bv.Tabulation(women.assign(dead=women["born"] * (1 - alive(X)) / k), "women")
    truth = {"q5": 1 - alive(5), "q1": 1 - alive(1), "e0": e0}[indicator]
    close(estimates(bv.child_mortality(table, combine=[20, 25, 30], indicator=indicator)), truth)


@pytest.mark.parametrize("conversion", ["interpolate", "logit"])
def test_one_group_combined_is_itself(simulated, conversion):
    options = {"indicator": "q5", "conversion": conversion, "by": "uf"}
    alone = bv.child_mortality(simulated.design, **options).to_frame().query("x == 3")
    combined = bv.child_mortality(simulated.design, combine=[25], **options)
    same_numbers(combined, alone, 1e-8, ["estimate", "se", "years_ago"])


def test_the_life_table_of_a_west_population():
    q = bv.child_mortality(mothers(60))
    close(estimates(bv.life_table(q, functions="e"))[0], 60, atol=0.5)


@pytest.mark.parametrize("gain", [0, 0.4])
def test_fertility(gain):
    table = mothers(55, gain)
    close(estimates(bv.fertility(table, indicator="tfr")), 5, 0.002)
    for method in ("pf", "pf-brass"):
        close(estimates(bv.fertility(table, method=method, indicator="tfr")), 5, 0.02)
    close(estimates(bv.fertility(table, indicator="mean_age")), 14.5 + 13.2, atol=0.1)


@pytest.mark.parametrize("fall", [0, 0.01])
@pytest.mark.parametrize("e0", LEVELS)
def test_orphanhood(e0, fall):
    people, mean_age = model.people(e0, yearly_fall=fall)
    result = bv.orphanhood(bv.Tabulation(people, "people"), mean_age=mean_age, indicator="45q15")
    frame, alive = result.to_frame().dropna(subset="years_ago")[1:], model.survival(e0, "female")
    alpha = fall * frame["years_ago"]
    close(
        frame["estimate"],
        1 - model.shifted(alive(60), alpha) / model.shifted(alive(15), alpha),
        0.07,
    )


@pytest.mark.parametrize("e0", LEVELS)
def test_death_rates(e0):
    table = bv.Tabulation(model.people(e0)[0], "people")
    close(estimates(bv.life_table(bv.death_rates(table), functions="e"))[0], e0, atol=0.7)


@pytest.mark.parametrize("e0", LEVELS)
@pytest.mark.parametrize("method", ["growth-balance", "preston-coale", "ggb", "seg", "hybrid"])
def test_completeness(e0, method):
    later = model.people(e0, recorded=0.7)[0]
    counts, options = [bv.Tabulation(later, "people")], {}
    if method in ("ggb", "seg", "hybrid"):
        growth = np.exp(5 * model.GROWTH)
        counts = [
            bv.Tabulation(later.assign(people=later["people"] * k), "people")
            for k in (1 / growth, growth)
        ]
        options = {"dates": (2000, 2010)}
    close(estimates(bv.completeness(*counts, method=method, **options))[0], 0.7, 0.02)


def test_a_rate_without_events_has_poissons_upper_limit():
    data = pd.DataFrame({"age": np.repeat(np.arange(15, 50, 5), 20_000), "births": 0})
    data.loc[:2, "births"] = 1
    frame = bv.fertility(bv.Design(data)).to_frame()
    close(frame["upper"][:2] * 20_000, chi2.ppf(0.975, [8, 2]) / 2, 1e-3)
    close(frame["lower"][:2] * 20_000, [chi2.ppf(0.025, 6) / 2, 0], 1e-3)


def test_e0_converts_the_limits_of_q(simulated):
    q, e0 = (bv.child_mortality(simulated.design, indicator=i).to_frame() for i in ("qx", "e0"))
    table = published_tables.model_tables("west", "both")
    close(e0["lower"][3], np.interp(1 - q["upper"][3], table["l5"], table["e0"]))


class TestTablesOfDeaths:
    @pytest.fixture
    def table(self):
        people = model.people(65)[0]
        groups = ["0", "1-4", *(f"{a}-{a + 4}" for a in range(5, 80, 5)), "80+"]
        return people.assign(age=groups)

    def e0(self, table, **options):
        rates = bv.death_rates(bv.Tabulation(table, "people"), **options)
        return bv.life_table(rates, functions="e").to_frame().iloc[0]

    def test_headings_show_the_interval(self, table):
        result = bv.life_table(bv.death_rates(bv.Tabulation(table, "people")))
        text = result.table(layout="blocks").to_text()
        assert all(heading in text for heading in ("1q0", "4q1", "5q5", "q(80+)", "5L75"))
        assert self.e0(table)["flag"] == ""

    def test_a_closed_last_group(self, table):
        assert "no row for 80+" in self.e0(table[:-1])["flag"]
        assert "is 65+ open?" in self.e0(model.people(65)[0][:-3])["flag"]

    def test_groups_that_became_dates(self, table):
        dates = table.replace({"1-4": "04-Jan", "5-9": "09-May", "10-14": "Oct-14"})
        with refused("makes dates"):
            self.e0(dates, invalid="exclude")

    def test_a_gap_is_not_bridged(self, table):
        assert np.isnan(self.e0(table.drop([1, 2, 3]))["estimate"])
        assert "no row for 1-4" in self.e0(table.drop(1), ages=range(0, 85, 5))["flag"]

    def test_unknown_ages(self, table):
        table.loc[len(table)] = ["Not stated", 5000, 900, 0]
        source = bv.Tabulation(table, "people")
        crude = bv.death_rates(source, indicator="crude")
        close(estimates(crude), table["deaths"].sum() / table["people"].sum())
        with warns("5,000 people, 900 deaths"):
            assert bv.death_rates(source).excluded == {"unknown age": 5000}


@needs_outside
def test_the_life_table_follows_the_family():
    data = pd.read_csv(OUTSIDE / "dhs_model_women.csv")
    q = bv.child_mortality(bv.load(data, "dhs", lonely_psu="adjust"), family="south")
    close(estimates(bv.life_table(q, functions="e"))[0], 54.60, atol=0.005)


@needs_outside
@pytest.mark.parametrize("method", ["seg", "hybrid"])
def test_bahia_has_a_model_open_group(method):
    data = pd.read_csv(OUTSIDE / "brazil_women_deaths.csv").query("cod == 29")
    counts = [bv.Tabulation(data, name) for name in ("pop1", "pop2")]
    row = bv.completeness(*counts, dates=(1991, 2000), method=method).to_frame().iloc[0]
    assert 5.5 < row["open_expectancy"] < 6.5
    if method == "seg":
        close(row["estimate"], 0.70, atol=0.02)


@pytest.mark.parametrize("method", ["ggb", "seg", "hybrid"])
def test_completeness_of_one_years_deaths_between_two_counts(method):
    table, _ = model.people(60, recorded=0.8)
    growth = np.exp(10 * model.GROWTH)
    half_year_before = np.exp(-0.5 * model.GROWTH)
    later = table.assign(
        people=table["people"] * growth, deaths=table["deaths"] * growth * half_year_before
    )
    counts = [bv.Tabulation(own, "people") for own in (table, later)]
    options = {"dates": (2000, 2010), "method": method}
    dated = bv.completeness(*counts, **options, deaths_date=2009.5)
    close(dated.to_frame()["estimate"][0], 0.8, atol=0.01)
    assert "yearly mean" in bv.completeness(*counts, **options).table().to_text(width=300)
