"""Each error names the column, the value, the records and the remedy."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import design_of, lopsided, same_numbers

import brassvar as bv

WOMEN = lopsided().query("stratum <= 5 and 15 <= age < 50").dropna().reset_index(drop=True)
DESIGN = design_of(WOMEN)


def spoiled(name, value):
    values = WOMEN[name].astype(object if isinstance(value, str) else float)
    return WOMEN.assign(**{name: values.mask(WOMEN.index.isin([3, 8]), value)})


@pytest.mark.parametrize(
    ("name", "value", "shown", "remedy"),
    [
        ("weight", np.nan, "blank", "Correct"),
        ("weight", -2, "-2", "Correct"),
        ("weight", np.inf, "inf", "Correct"),
        ("stratum", np.nan, "blank", "Fill"),
        ("psu", np.nan, "blank", "Fill"),
        ("born", "three", "'three'", "missing="),
        ("born", 99, "99", "missing=[99]"),
        ("dead", 98, "98", "missing=[98]"),
        ("born", 2.5, "2.5", "invalid='exclude'"),
        ("dead", -1, "-1", "missing=[-1]"),
        ("dead", 30, "'30 of", "invalid='exclude'"),
        ("age", 999, "999", "missing=[999]"),
    ],
)
def test_bad_values(name, value, shown, remedy):
    with pytest.raises(bv.BrassvarError) as error:
        bv.child_mortality(design_of(spoiled(name, value)))
    for part in (name, "2 records", f"row 3: {shown}", "row 8", remedy):
        assert part in str(error.value)


def test_declared_and_excluded_values_equal_blanks():
    blank = bv.child_mortality(design_of(spoiled("born", np.nan)))
    for options in ({"missing": [98, 99]}, {"missing": {"born": 99}}, {"invalid": "exclude"}):
        result = bv.child_mortality(design_of(spoiled("born", 99)), **options)
        same_numbers(result, blank)
        assert sum(result.excluded.values()) == 2


def test_blank_for_every_childless_woman():
    design = design_of(WOMEN.assign(born=WOMEN["born"].replace(0, np.nan)))
    with pytest.warns(bv.BrassvarWarning, match="parities.*too high.*blank='zero'"):
        bv.child_mortality(design)
    same_numbers(bv.child_mortality(design, blank="zero"), bv.child_mortality(DESIGN))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: bv.child_mortality(DESIGN, born="bron"), "Did you mean 'born'"),
        (lambda: design_of(WOMEN[:0]), "no records"),
        (lambda: bv.child_mortality(WOMEN), "brassvar.Design"),
        (lambda: bv.child_mortality(DESIGN, where="age > 90"), "no usable record"),
        (lambda: bv.child_mortality(DESIGN, where="age >"), "cannot be evaluated"),
        (lambda: design_of(WOMEN, fpc=3), "fpc=3"),
        (lambda: design_of(WOMEN, fpc="rooms"), "changes within a stratum"),
        (lambda: design_of(WOMEN.assign(psu=WOMEN["psu"] + 1e18)), "too large to tell ids apart"),
        (lambda: DESIGN.post_stratify("urban", {0: 5, 1: 5, 2: 5}), "urban = 2 is empty"),
        (lambda: DESIGN.post_stratify("urban", {0: 5}), "No total is given for urban = 1"),
        (lambda: DESIGN.post_stratify("urban", {0: 5, 1: None}), "urban = 1 is missing"),
        (
            lambda: DESIGN.assign(twin=WOMEN["urban"]).rake(
                {"urban": {0: 4, 1: 6}, "twin": {0: 6, 1: 4}}
            ),
            "does not converge.*urban = 0",
        ),
        (
            lambda: bv.Design(
                WOMEN, "weight", replicate_weights=["rep1", "rep9"], replicate_method="brr"
            ),
            "replicate weight column 'rep9'",
        ),
        (lambda: bv.mean(DESIGN, "born", by="region").cov("d"), "Name one of: a, b, c"),
    ],
)
def test_mistakes(action, message):
    with pytest.raises(bv.BrassvarError, match=message):
        action()


def test_a_continuous_by_is_refused_with_its_count(monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=10**8))
    data = pd.DataFrame({"age": 20, "born": 1, "dead": 0, "income": np.arange(100_000) / 7})
    with pytest.raises(bv.BrassvarError, match="100,000 domains"):
        bv.child_mortality(bv.Design(data), by="income")


@pytest.mark.parametrize("spelling", ["d\u2019Oeste", "D'OESTE", "d'Oeste "])
def test_domains_that_look_alike(spelling):
    data = pd.DataFrame({"place": ["d'Oeste", spelling] * 2, "weight": 1.0, "born": range(4)})
    with pytest.warns(bv.BrassvarWarning, match="separate domains"):
        bv.mean(bv.Design(data, "weight"), "born", by="place")
