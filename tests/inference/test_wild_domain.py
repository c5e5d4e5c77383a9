"""One domain's wild estimate does not spoil another's. The data are simulated."""

import numpy as np
import pandas as pd
import pytest
from helpers import close, design_of, refused, same_numbers, warns

import brassvar as bv

AREAS, WILD = 60, 999


def women(seed):
    random, n = np.random.default_rng(seed), AREAS * 300
    area, age = np.arange(n) % AREAS, random.integers(15, 50, n)
    born = random.poisson((age - 14) / 7)
    dead = random.binomial(born, random.uniform(0.04, 0.08, AREAS)[area])
    columns = {"area": area, "age": age, "born": born, "dead": dead}
    return pd.DataFrame({**columns, "stratum": area, "psu": range(n), "weight": 1.0})


def with_wild_area(data, seed):
    """56 women whose teenagers have the most children, so that the multipliers are near zero."""
    random, age = np.random.default_rng(seed), np.repeat(range(17, 50, 5), 8)
    born = random.poisson(np.select([age < 20, age < 25, age < 30], [1.5, 1.6, 0.5], 2))
    columns = {"age": age, "born": born, "dead": random.binomial(born, 0.3), "psu": range(56)}
    wild = pd.DataFrame({**columns, "area": WILD, "stratum": WILD, "weight": 1.0})
    return pd.concat([data, wild], ignore_index=True)


def combined(data):
    options = {"indicator": "q5", "combine": [20, 25, 30], "by": "area"}
    return bv.child_mortality(design_of(data), **options)


@pytest.mark.parametrize("seed", range(8))
def test_a_planted_area_leaves_the_others_as_they_were(seed):
    data = women(seed)
    alone, beside = combined(data), combined(with_wild_area(data, seed))
    assert beside.to_frame()["flag"].iloc[-1]
    same_numbers(beside.to_frame()[:-1], alone)
    before, after = (result.smooth().to_frame()[:AREAS] for result in (alone, beside))
    assert (abs(after["estimate"] - before["estimate"]) < 0.2 * before["se"]).all()
    close(after["se"], before["se"], rtol=0.1)
    p_values = [result.compare(0, 1).to_frame()["p_value"] for result in (alone, beside)]
    close(*np.log(p_values), rtol=0.05)
    tops = [result.plot.ranked().axes[0].get_xlim()[1] for result in (alone, beside)]
    assert tops[1] < 4 * tops[0]


def table(seed=0):
    random = np.random.default_rng(seed)
    level = random.normal(50, 3, 40)
    columns = {"area": range(40), "x": level + random.normal(0, 1, 40), "se": 2.0, "n": 100}
    return pd.DataFrame({**columns, "estimate": random.normal(level, 2)})


def smoothed(frame, *covariates, **options):
    direct = bv.Estimates.from_frame(frame, "area", n="n")
    return direct.smooth(frame, list(covariates), **options)


def test_a_far_area_keeps_its_direct_estimate():
    frame = table()
    frame.loc[39, "estimate"] = 5_000
    result = smoothed(frame).to_frame()
    same_numbers(result[:39], smoothed(frame[:39]), columns=["estimate", "se"])
    assert (result["estimate"][39], result["basis"][39]) == (5_000, "direct")
    assert "far from all other areas" in result["flag"][39]


def test_an_error_of_rounding_size_is_zero():
    tiny, zero = (table().assign(se=[se, *[2.0] * 39]) for se in (1.2e-16, 0))
    same_numbers(smoothed(tiny, "x"), smoothed(zero, "x"))
    assert pd.isna(bv.Estimates.from_frame(tiny, "area").to_frame()["cv"][0])


def test_flags_on_the_method_survive_smoothing():
    data = women(0)
    data["dead"] = np.random.default_rng(0).binomial(data["born"], 0.003)
    below_tables = combined(data).smooth().to_frame().query("estimate < 0.006")
    assert len(below_tables) > AREAS / 2
    assert below_tables["flag"].str.contains("beyond the model").all()


def test_young_women_without_births_are_named_as_the_cause():
    data = women(0).query("area == 0")
    data.loc[data["age"] < 25, ["born", "dead"]] = 0
    assert "parity ratios" in combined(data).to_frame()["flag"][0]


def test_text_covariates():
    frame = table().assign(kind=np.arange(40) % 4 + 1)
    as_text, as_levels = (frame.astype({"kind": dtype}) for dtype in (str, "category"))
    same_numbers(smoothed(as_text, "kind"), smoothed(as_levels, "kind"))
    with refused("'#DIV/0!' for 3"):
        smoothed(frame.assign(x=frame["x"].astype(str).mask(frame.index == 3, "#DIV/0!")), "x")
    with warns("'North' and 'north'"):
        smoothed(frame.assign(region=["North", "north"] * 20), within="region")
