import numpy as np
import pandas as pd
import pytest
import sympy
from helpers import close, design_of, lopsided, only_row, published, same_numbers
from scipy import stats

import brassvar as bv
from brassvar.demography.published import table as coefficient_table

WOMEN = lopsided().query("stratum <= 5").dropna().astype({"age": int, "born": int, "dead": int})
PANAMA = published("panama1976_west").rename(columns={"age_start": "age", "ceb": "born"})


def estimate(data=WOMEN, **options):
    return bv.child_mortality(design_of(data), **options)


def tabulated(table=PANAMA, **options):
    return bv.child_mortality(bv.Tabulation(table, "women"), **options).to_frame()


def test_the_frame_has_the_documented_columns_in_order():
    frame = estimate(by="region", total=True).to_frame()
    assert list(frame) == [
        "region", "mother_age", "x", "estimate", "se", "cv", "lower", "upper", "df", "deff", "n",
        "flag", "years_ago",
    ]  # fmt: skip
    assert list(frame["region"].unique()) == ["a", "b", "c", "Total"]


def test_surviving_lists_of_columns_and_age_labels_agree():
    start = WOMEN["age"] // 5 * 5
    data = WOMEN.assign(
        alive=WOMEN["born"] - WOMEN["dead"],
        group=start.astype(str) + "-" + (start + 4).astype(str),
        grupo=start.astype(str) + " a " + (start + 4).astype(str) + " anos",
    )
    for options in (
        {"surviving": "alive"},
        {"born": ["alive", "dead"]},
        {"age": "group"},
        {"age": "grupo"},
    ):
        same_numbers(estimate(data, **options), estimate())


def test_only_women_count_if_the_data_says_who_they_are():
    data = WOMEN.assign(female=WOMEN["urban"] == 1)
    same_numbers(estimate(data), estimate(where="urban == 1"))


def test_no_deaths_is_never_shown_as_precise():
    data = WOMEN.assign(dead=WOMEN["dead"].where(WOMEN["age"] // 5 != 4, 0))
    row = estimate(data).to_frame().iloc[1]
    assert (row["estimate"], row["se"], row["lower"]) == (0, 0, 0)
    assert "no deaths" in row["flag"]
    births = data.loc[data["age"] // 5 == 4, "born"].sum()
    effective = births * (stats.t.ppf(0.975, births - 1) / stats.t.ppf(0.975, row["df"])) ** 2
    close(row["upper"], 1 - 0.025 ** (1 / effective))
    for conversion in ("interpolate", "logit"):
        assert estimate(data, indicator="q5", conversion=conversion).to_frame().loc[1, "upper"] > 0


def test_a_missing_group_spoils_only_the_rows_that_need_it():
    without_oldest = estimate(where="age < 45").to_frame()
    close(without_oldest["estimate"][:6], estimate().to_frame()["estimate"][:6])
    assert np.isnan(without_oldest.loc[6, "estimate"])
    assert without_oldest.loc[6, "flag"] == "no births (45-49)"
    assert estimate(where="age >= 20").to_frame()["flag"].str.contains(r"no women \(15-19\)").all()


def test_values_beyond_the_method_are_kept_and_flagged():
    young = tabulated(PANAMA.assign(born=[3000, *PANAMA["born"][1:]]))
    assert young.loc[0, "estimate"] < 0
    assert "outside 0-1" in young.loc[0, "flag"]
    assert young["flag"].str.contains("parity ratio").all()
    dire = tabulated(PANAMA.assign(dead=PANAMA["born"] * 0.9), indicator="q1")
    assert dire["flag"][1:].str.contains("beyond the model tables").all()
    worse = tabulated(PANAMA.assign(dead=PANAMA["born"] * 0.91), indicator="q1")
    assert (worse["estimate"] > dire["estimate"]).all()


def test_fixed_multipliers_give_the_ratio_estimators_variance():
    k = estimate(indicator="multiplier").to_frame()["estimate"]
    direct = estimate(method="direct").to_frame()
    close(estimate(multipliers="fixed").to_frame()["se"], k * direct["se"])
    close(estimate(multipliers=k).to_frame()["se"], k * direct["se"])


def test_an_estimated_mean_age_adds_its_error(simulated):
    data = simulated.data
    mothers = data["weight"] * data["births"]
    mean_age = (mothers * (data["age"] // 5 * 5 + 2)).sum() / mothers.sum()
    options = {"method": "palloni-heligman", "indicator": "multiplier"}
    given = bv.child_mortality(simulated.design, mean_age=mean_age, **options).to_frame()
    estimated = bv.child_mortality(simulated.design, births="births", **options).to_frame()
    close(given["estimate"], estimated["estimate"])
    assert not np.allclose(given["se"], estimated["se"], rtol=1e-3)


def test_time_since_first_birth_by_hand():
    table = pd.DataFrame(
        {
            "duration": [0, 5, 10, 15, 20],
            "women": 100,
            "born": [150, 250, 400, 500, 600],
            "dead": 30,
        }
    )
    coefficients = coefficient_table("time_since_first_birth", family="west")
    k = coefficients["k_a"] + coefficients["k_b"] * 0.6 + coefficients["k_c"] * 0.625
    close(
        tabulated(table, method="time-since-first-birth")["estimate"],
        k.to_numpy() * 30 / table["born"],
    )


def test_previous_birth_is_a_proportion():
    design = bv.Design(pd.DataFrame({"died": [1, 0, 0, 0, None]}))
    row = only_row(bv.previous_birth(design, "died", birth="second-to-last"))
    close([row.x, row.estimate, row.n], [5, 0.25, 4])
    close(row.se**2, 5 / 4 * (0.75**2 + 3 * 0.25**2) / 16)


def test_sons_and_daughters_share_one_covariance(simulated):
    both = bv.child_mortality(simulated.design, sex=["male", "female"])
    sons = bv.child_mortality(simulated.design, born="born_male", dead="dead_male")
    same_numbers(both.to_frame()[:7], sons)
    cov = both.cov().to_numpy()
    gap = both.contrast("sex", "male", "female").to_frame()
    close(gap["se"] ** 2, np.diag(cov[:7, :7] + cov[7:, 7:] - 2 * cov[:7, 7:]))


def test_the_mean_of_three_estimates():
    result = estimate()
    row = only_row(result.derive({"mean": sum(sympy.symbols("q2 q3 q5")) / 3}))
    close(row.estimate, result.to_frame()["estimate"][1:4].mean())
    close(row.se**2, result.cov().iloc[1:4, 1:4].to_numpy().sum() / 9)


def test_a_logit_life_table_by_hand():
    result = bv.child_mortality(bv.Tabulation(PANAMA, "women"))
    alive = {0: 1000, 1: 900, 2: 880, 3: 870, **{x: 860 - 9 * (x - 5) for x in range(5, 90, 5)}}
    table = (
        bv.life_table(result, standard=alive, ages=[30]).to_frame().set_index(["function", "age"])
    )
    q5 = result.to_frame().loc[3, "estimate"]
    odds = q5 / (1 - q5) / (140 / 860) * (635 / 365)
    close(
        table.loc[[("l", 5), ("l", 55)], "estimate"],
        [1 - q5, 1 / (1 + q5 / (1 - q5) / (140 / 860) * (590 / 410))],
    )
    close(table.loc[("l", 60), "estimate"], 1 / (1 + odds))
    close(table.loc[("e", 0), "estimate"], table.loc["L", "estimate"].sum())


def test_the_log_quadratic_table_returns_its_q5():
    result = bv.child_mortality(bv.Tabulation(PANAMA, "women"))
    table = (
        bv.life_table(result, method="log-quadratic", ages=[30])
        .to_frame()
        .set_index(["function", "age"])
    )
    close(table.loc[("l", 5), "estimate"], 1 - result.to_frame().loc[3, "estimate"])
    assert 60 < table.loc[("e", 0), "estimate"] < 66


def test_diagnostics():
    data = WOMEN.assign(dead=WOMEN["dead"].where(WOMEN["age"] < 45, WOMEN["dead"] // 3))
    data.loc[data.index[data["age"].between(15, 19)][:10], "born"] = None
    result = estimate(data)
    tables, cov, frame = result.diagnostics(), result.cov().to_numpy(), result.to_frame()
    fall = tables["reversals"].set_index("x").loc[15]
    close(fall["se"] ** 2, cov[5, 5] + cov[6, 6] - 2 * cov[5, 6])
    assert not fall["explained"]
    born = bv.totals(design_of(data), ["born", "dead"], where="20 <= age < 25")
    (p, d), v = born.to_frame()["estimate"], born.cov().to_numpy()
    close(
        tables["denominators"].loc[1, ["cv_born", "bias"]],
        [v[0, 0] ** 0.5 / p, (d / p * v[0, 0] - v[0, 1]) / p**2],
    )
    noisy = tables["denominators"]["above_limit"]
    assert noisy.any()
    assert frame["flag"][noisy].str.contains("denominator CV").all()
    close(tables["answers"].loc[0, "unknown_share"], 10 / data["age"].between(15, 19).sum())
    close(tables["families"]["south"], estimate(data, family="south").to_frame()["estimate"])


def test_sex_ratios_at_birth(simulated):
    ratios = bv.child_mortality(simulated.design).diagnostics()["answers"]
    expected = bv.ratio(simulated.design, "born_male", "born_female", where="age >= 45")
    close(ratios.loc[6, "sex_ratio"], only_row(expected).estimate)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "chilean"}, "north, south, east, west"),
        ({"method": "palloni-heligman"}, "mean_age="),
        ({"method": "palloni-heligman", "family": "west"}, "latin-american"),
        ({"method": "direct", "indicator": "years_ago"}, "valid with: trussell"),
        ({"max_age": 64}, "valid with: brass, direct"),
        ({"multipliers": [1, 1]}, "7 positive numbers"),
        ({"dead": "dead", "surviving": "born"}, "not both"),
        ({"level": 95}, "0.95"),
        ({"survey_date": "05/06/2008"}, "swapped|either"),
    ],
)
def test_options_that_do_not_fit(options, message):
    with pytest.raises(bv.BrassvarError, match=message):
        estimate(**options)
