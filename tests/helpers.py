from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import brassvar as bv
from brassvar.cli import main
from brassvar.simulation.siblings import sibling_histories

ROOT = Path(__file__).parent.parent
OUTSIDE = ROOT.parent / "shared" / "outside"
ENGINES = ["fast", "reference"]

needs_outside = pytest.mark.skipif(not OUTSIDE.is_dir(), reason="third-party files are absent")


def brassvar(*arguments, fails=False):
    """Run the command line. Any exception but a clean exit fails the test."""
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert (result.exit_code != 0) == fails, result.output
    return result


def published(name):
    return pd.read_csv(ROOT / "tests" / "published" / f"{name}.csv")


def lopsided():
    """The simulated sample that R's frozen answers are for. Strata 6 and 7 are lonely."""
    return pd.read_csv(ROOT / "tests" / "r_survey" / "women.csv")


def dhs_with_histories():
    """The DHS model women, with their births in wide form."""
    women, dates, births = (
        pd.read_csv(OUTSIDE / f"dhs_model_{n}.csv") for n in ("women", "dates", "births")
    )
    births["order"] = births.groupby("woman").cumcount() + 1
    wide = births.pivot(index="woman", columns="order", values=["b3", "b7"])
    wide.columns = [f"{name}_{order:02}" for name, order in wide]
    return women.join(dates[["v008", "v011"]]).join(wide.set_axis(wide.index - 1))


def sample_a(**columns):
    """Five records in two strata, small enough to work by hand."""
    design = {"weight": 1.0, "stratum": [1, 1, 1, 2, 2], "psu": [1, 2, 3, 1, 2]}
    return pd.DataFrame({**design, "y": [1, 3, 8, 10, 14], **columns})


def warns(pattern):
    return pytest.warns(bv.BrassvarWarning, match=pattern)


def refused(pattern):
    return pytest.raises(bv.BrassvarError, match=pattern)


def design_of(data, **options):
    return bv.Design(data, weight="weight", strata="stratum", psu="psu", **options)


def close(actual, expected, rtol=1e-9, atol=0.0):
    actual, expected = np.asarray(actual, float), np.asarray(expected, float)
    assert not np.isnan(actual).all(), "nothing to compare"
    np.testing.assert_allclose(actual, expected, rtol=rtol, atol=atol)


def same_numbers(first, second, rtol=1e-9, columns=("estimate", "se", "df", "n")):
    first, second = (r.to_frame() if hasattr(r, "to_frame") else r for r in (first, second))
    assert len(first) == len(second)
    for name in columns:
        close(first[name], second[name], rtol, atol=1e-13)


def only_row(result):
    (row,) = result.to_frame().itertuples()
    return row


def random_sample(seed, lonely=False):
    """Simulated women with uneven strata, PSUs and weights, and some unknown answers."""
    random = np.random.default_rng(seed)
    psus = random.integers(2, random.choice([6, 60]), random.integers(2, 7))
    psus = np.append(psus, [1, 1]) if lonely else psus
    stratum = np.repeat(np.arange(len(psus)), psus)
    ids = np.concatenate([np.arange(count) for count in psus])
    psu = np.repeat(np.arange(len(ids)), random.integers(1, max(3, 900 // len(ids)), len(ids)))
    n = len(psu)
    age = random.integers(12, 54, n)
    born = random.poisson((age - 10) / 7)
    data = pd.DataFrame(
        {
            "stratum": stratum[psu],
            "psu": ids[psu],
            "weight": random.lognormal(3, 0.7, n) * (random.random(n) > 0.02),
            "population": (psus + random.integers(0, 30, len(psus)))[stratum[psu]],
            "region": np.where(stratum[psu] == 0, "a", random.choice(list("abc"), n)),
            "cell": random.integers(0, 3, n),
            "urban": random.integers(0, 2, n),
            "rooms": random.integers(1, 7, n),
            "age": age,
            "born": np.where(random.random(n) < 0.03, np.nan, born),
            "dead": random.binomial(born, 0.25),
        }
    )
    return data.sample(frac=1, random_state=seed) if seed % 2 else data


def histories(count):
    """Simulated women with wide birth histories: total fertility 4, and q(5) 0.1."""
    data = bv.simulate(count, kind="histories", strata=27, psus=200).data
    return data.assign(urban=data["psu"] % 2)


def census(count, seed=0, growth=1.0):
    """Simulated people of a stable population, with a year's deaths, children and mothers."""
    random, ages = np.random.default_rng(seed), np.arange(100)
    hazard = 0.012 + 0.0006 * np.exp(0.065 * ages)
    shares = np.exp(-0.022 * ages - hazard.cumsum())
    age = random.choice(ages, count, p=shares / shares.sum())
    psu, female = random.integers(0, 400, count), random.random(count) < 0.5
    schedule = np.interp(ages, [14, 22, 27, 37, 49], [0, 0.22, 0.24, 0.13, 0])
    born = random.poisson(schedule.cumsum()[age])
    columns = {
        "stratum": psu % 20, "psu": psu, "urban": psu // 200, "age": age, "female": female,
        "weight": growth * random.uniform(5, 15, 400)[psu],
        "deaths": random.binomial(1, np.minimum(hazard[age], 1)),
        "mother_alive": random.random(count) > 0.02 * np.exp(0.065 * age),
        "net": random.binomial(1, 0.004, count) - random.binomial(1, 0.002, count),
    }  # fmt: skip
    children = {
        "born": born,
        "dead": random.binomial(born, 0.1),
        "births": random.binomial(1, schedule[age]),
    }
    return pd.DataFrame(
        columns | {name: np.where(female & (age >= 10), n, np.nan) for name, n in children.items()}
    )


def with_siblings(count, seed=0):
    """The women of `histories`, with simulated brothers and sisters."""
    data = histories(count)
    dates = data["v008"].to_numpy(), data["v011"].to_numpy()
    return data.join(sibling_histories(*dates, np.random.default_rng(seed)))
