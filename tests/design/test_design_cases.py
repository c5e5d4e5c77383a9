"""Small inputs on which survey software has gone wrong. Values are R survey's or by hand."""

import numpy as np
import pandas as pd
import pytest
import sympy
from helpers import ENGINES, close, only_row

import brassvar as bv

A = pd.DataFrame({"w": 1.0, "h": [1, 1, 1, 2, 2], "psu": [1, 2, 3, 1, 2], "y": [1, 3, 8, 10, 14]})
L = pd.concat([A, pd.DataFrame({"w": [1.0], "h": 3, "psu": 1, "y": 18})], ignore_index=True)
G = A.assign(g=list("ababa"))

pytestmark = pytest.mark.parametrize("engine", ENGINES)


def design(data, **options):
    return bv.Design(data, "w", "h", "psu", **options)


def figures(result):
    row = only_row(result)
    return [row.estimate, row.se**2, row.df]


def test_psu_ids_restart_in_each_stratum(engine):
    close(figures(bv.totals(design(A), "y", engine=engine)), [36, 55, 3])


def test_a_domain_keeps_the_psus_outside_it(engine):
    close(figures(bv.totals(design(A), "y", where="y != 8", engine=engine)), [28, 23, 2])


def test_a_missing_answer_keeps_its_psu(engine):
    with pytest.warns(bv.BrassvarWarning, match="1 record left out"):
        result = bv.mean(design(A.assign(y=[1, 3, None, 10, 14])), "y", engine=engine)
    close(figures(result)[:2], [7, 2.75])


def test_zero_weight(engine):
    data = A.assign(w=[1, 1, 0, 1, 1], y=[1, 3, 999, 10, 14])
    row = only_row(bv.totals(design(data), "y", engine=engine))
    close([row.estimate, row.se**2, row.n], [28, 23, 4])


def test_a_lonely_stratum_is_named(engine):
    with pytest.raises(bv.BrassvarError, match=r"stratum 3\b.*lonely_psu="):
        bv.totals(design(L), "y", engine=engine)


@pytest.mark.parametrize(
    ("rule", "where", "total", "variance"),
    [
        ("remove", None, 54, 55),
        ("certainty", None, 54, 55),
        ("average", None, 54, 82.5),
        ("adjust", None, 54, 136),
        ("drop", None, 36, 55),
        ("average", "h != 2", 30, 78),
        ("adjust", "h != 2", 30, 149.25),
    ],
)
@pytest.mark.parametrize("jackknife", [False, True])
def test_lonely_rules(engine, rule, where, total, variance, jackknife):
    sample = design(L, lonely_psu=rule)
    sample = sample.with_replicates("jackknife") if jackknife else sample
    close(figures(bv.totals(sample, "y", where=where, engine=engine))[:2], [total, variance])


def test_a_fully_sampled_stratum_is_not_lonely(engine):
    data = L.assign(f=[0, 0, 0, 0.5, 0.5, 1])
    close(figures(bv.totals(design(data, fpc="f"), "y", engine=engine))[1], 39 + 16 / 2)


def test_one_psu_gives_no_interval_and_no_grade(engine):
    result = bv.mean(design(A), "y", where="y == 10", engine=engine)
    row = only_row(result)
    assert (row.estimate, row.df) == (10, 0)
    assert np.isnan([row.lower, row.upper]).all()
    assert "no degrees of freedom" in row.flag
    assert "<sup>A</sup>" not in result.table().to_html()


def test_a_record_without_a_domain(engine):
    result = bv.totals(design(A.assign(g=["a", "b", None, "b", "a"])), "y", by="g", engine=engine)
    frame = result.to_frame()
    close([*frame["estimate"], *frame["se"] ** 2], [15, 13, 197, 109])
    assert result.excluded == {"no domain": 1}


def test_domains_that_share_strata_covary(engine):
    result = bv.totals(design(G), "y", by="g", engine=engine)
    variance = only_row(result.compare("a", "b")).se ** 2
    separately = (result.to_frame()["se"] ** 2).sum()
    close([variance, separately, (separately - variance) / 2], [669, 362, -153.5])


def test_post_stratification_reaches_the_variance(engine):
    adjusted = design(G).post_stratify("g", {"a": 6, "b": 4})
    close(figures(bv.totals(adjusted, "y", engine=engine))[:2], [72, 1616 / 9])
    fixed = design(G.assign(w=adjusted.weights))
    close(figures(bv.totals(fixed, "y", engine=engine))[1], 220)
    close(figures(bv.totals(fixed.post_stratify("g"), "y", engine=engine))[1], 1616 / 9)


def test_a_domain_with_no_usable_record(engine):
    data = G.assign(y=[1, None, 8, None, 14])
    frame = bv.totals(design(data), "y", by="g", engine=engine).to_frame()
    close(frame.loc[0, ["estimate", "se"]], [23, np.sqrt(57 + 196)])
    assert np.isnan(frame.loc[1, "estimate"])
    assert frame.loc[1, "flag"] == "no usable records"


def test_int32_products_do_not_overflow(engine):
    data = pd.DataFrame({"w": [1_500_000] * 2, "y": [2000, 0]}, dtype="int32")
    assert only_row(bv.totals(bv.Design(data, "w"), "y", engine=engine)).estimate == 3e9


@pytest.mark.parametrize("members", [1, 20])
@pytest.mark.parametrize("jackknife", [False, True])
def test_huge_nearly_equal_psu_totals_lose_nothing(engine, members, jackknife):
    spread = np.array([0.0, 1, 3, 8])
    y = np.zeros((4, members))
    y[:, 0] = 1e12 + spread
    sample = bv.Design(
        pd.DataFrame({"psu": np.repeat(range(4), members), "y": y.ravel()}), psu="psu"
    )
    if jackknife:
        # A replicate total is itself rounded at this size, so it needs a smaller offset.
        sample = sample.assign(z=lambda d: d["y"] % 1e12 + 1e6 * (d["y"] > 0)).with_replicates(
            "jackknife"
        )
    variance = figures(bv.totals(sample, "z" if jackknife else "y", engine=engine))[1]
    close(variance, 4 * spread.var(ddof=1))


def test_linearize_equals_the_ratio_it_spells(engine):
    sample = design(A.assign(x=[2, 5, 9, 30, 17]))
    x, y = sympy.symbols("x y")
    odds = only_row(bv.linearize(sample, {"odds": y / (x - y)}, engine=engine))
    share = only_row(bv.ratio(sample, "y", "x", engine=engine))
    close([odds.estimate, odds.se], [36 / 27, share.se / (1 - 36 / 63) ** 2])
