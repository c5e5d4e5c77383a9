"""Tests of equality, and trends."""

import model_populations as model
import numpy as np
import pandas as pd
import pytest
from helpers import close, design_of, only_row, same_numbers, warns
from scipy import stats

import brassvar as bv


def proportions(deaths, births):
    p = np.divide(deaths, births)
    table = pd.DataFrame(
        {"area": range(len(p)), "estimate": p, "se": np.sqrt(p * (1 - p) / births)}
    )
    return bv.Estimates.from_frame(table.assign(n=births), "area", n="n", probability=True)


@pytest.mark.parametrize("deaths", [(12, 9), (0, 14), (9, 2)])
def test_a_pair_is_the_smaller_of_pearson_and_the_likelihood_ratio(deaths):
    births = np.array([150, 400])
    counts = [deaths, births - deaths]
    expected = max(stats.chi2_contingency(counts, False, power).pvalue for power in (1, 0))
    for kind, null in (("difference", 0), ("ratio", 1)):
        row = only_row(proportions(deaths, births).compare(0, 1, kind=kind))
        close(row.p_value, expected)
        assert (row.lower < null < row.upper) == (expected > 0.05)


def test_large_samples_agree_with_wald():
    result = proportions([50_000, 51_000], np.array([10**6, 10**6]))
    for kind in ("difference", "ratio"):
        same_numbers(
            result.compare(0, 1, kind=kind),
            result.compare(0, 1, kind=kind, test="wald"),
            2e-3,
            ["lower", "upper", "p_value"],
        )


def test_a_domain_without_deaths_counts():
    result = proportions([0, 40, 41, 39], np.array([800] * 4))
    test = result.equality_test().iloc[0]
    counts = [[0, 40, 41, 39], [800, 760, 759, 761]]
    close(3 * test["statistic"], stats.chi2_contingency(counts).statistic)
    excess = proportions([80, 40, 41, 39], np.array([800] * 4)).equality_test()["statistic"]
    counts = [[80, 40, 41, 39], [720, 760, 759, 761]]
    close(3 * excess, stats.chi2_contingency(counts, lambda_="log-likelihood").statistic, 2e-3)
    assert test["p_value"] < 1e-6
    with warns("leaves out"):
        assert result.wald_test()["p_value"][0] > 0.9


def test_means_get_welchs_test():
    random = np.random.default_rng(0)
    groups = [random.normal(0, sd, n) for sd, n in ((1, 6), (3, 9), (2, 7))]
    data = pd.DataFrame({"y": np.concatenate(groups), "g": np.repeat([1, 2, 3], [6, 9, 7])})
    test = bv.mean(bv.Design(data, strata="g"), "y", by="g").equality_test()
    close(test["p_value"], stats.f_oneway(*groups, equal_var=False).pvalue)


def test_equal_domains_are_seldom_told_apart():
    """Ten domains of 400 women, in 300 simulated surveys."""
    data = bv.simulate(1_200_000, strata=27, psus=60_000).data
    psu = data.groupby(["stratum", "psu"]).ngroup()
    data = data.assign(psu=psu, domain=np.random.default_rng(0).permutation(60_000)[psu] // 20)
    q = bv.child_mortality(
        bv.Design(data, "weight", "domain", "psu"), by="domain", combine=[20, 25, 30]
    )
    p_values = [q.equality_test(range(10 * i, 10 * i + 10))["p_value"][0] for i in range(300)]
    assert 0.01 < np.mean(np.less(p_values, 0.05)) <= 0.075


def test_a_contrast_has_a_p_value(simulated):
    frame = (
        bv.child_mortality(simulated.design, sex=["male", "female"])
        .contrast("sex", "male", "female")
        .to_frame()
    )
    close(frame["p_value"], 2 * stats.t.sf((frame["estimate"] / frame["se"]).abs(), frame["df"]))


@pytest.mark.parametrize("gain", [0, 0.4])
def test_the_trend_of_a_model_population(gain):
    q = bv.child_mortality(bv.Tabulation(model.women(55, gain), "women"), indicator="q5")
    frame = q.to_frame()[1:]
    close(
        only_row(q.trend()).estimate,
        np.polyfit(frame["years_ago"], np.log(frame["estimate"]), 1)[0],
        atol=0.001,
    )
    assert (only_row(q.trend()).estimate > 0.015) == (gain > 0)


def test_a_trend_of_two_groups_by_hand(simulated):
    q = bv.child_mortality(simulated.design, indicator="q5")
    frame, row = (
        q.to_frame().iloc[[2, 5]],
        only_row(bv.child_mortality(simulated.design).trend(ages=[25, 40])),
    )
    gap = np.diff(frame["years_ago"])[0]
    slopes = np.array([-1, 1]) / frame["estimate"] / gap
    close(row.estimate, np.diff(np.log(frame["estimate"]))[0] / gap)
    close(row.se**2, slopes @ q.cov().to_numpy()[np.ix_([2, 5], [2, 5])] @ slopes)


def test_pooled_years_use_their_covariance(simulated):
    data = simulated.data
    later = data.assign(dead=np.random.default_rng(0).binomial(data["dead"], 0.7))
    pooled = bv.pool({2000: design_of(data), 2010: design_of(later)}, shared_psus=True)
    q = bv.child_mortality(pooled, by="survey", combine=[20, 25, 30])
    ratio, row = only_row(q.compare(2000, 2010, kind="ratio")), only_row(q.trend())
    close([row.estimate, row.se], [np.log(ratio.estimate) / 10, ratio.cv / 10])
    close(only_row(q.trend(dates={2010: 2020})).estimate, row.estimate / 2)
