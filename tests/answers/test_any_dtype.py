"""The same records give the same result however they are stored."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import close, design_of, refused, same_numbers
from hypothesis import given, settings
from hypothesis import strategies as st

import brassvar as bv
from brassvar.columns import TEXT

ROLES = ["age", "born", "dead", "female", "region", "urban"]
DESIGN = ["weight", "stratum", "psu"]
DTYPES = {
    "float32": lambda s: s.astype("float32"),
    "nullable": lambda s: s.astype("Int16"),
    "nullable float": lambda s: s.astype("Float64"),
    "arrow": lambda s: s.astype("Int64").astype("int64[pyarrow]"),
    "category": lambda s: s.astype("Int64").astype("category"),
    "object": lambda s: s.astype("Int64").astype(object).where(s.notna(), None),
    "text": lambda s: s.astype("Int64").astype(TEXT),
    "padded text": lambda s: s.astype("Int64").astype(TEXT).str.zfill(2),
    "text category": lambda s: s.astype("Int64").astype(TEXT).str.zfill(2).astype("category"),
}
WRITERS = {
    "csv": lambda data, path: data.to_csv(path, index=False),
    "tsv": lambda data, path: data.to_csv(path, index=False, sep="\t", na_rep="NA"),
    "parquet": lambda data, path: data.to_parquet(path),
    "xlsx": lambda data, path: data.to_excel(path, index=False),
    "dta": lambda data, path: pyreadstat.write_dta(data, path),
    "sav": lambda data, path: pyreadstat.write_sav(data, path),
}
# Each condition, and the known values of `urban` that it selects.
CONDITIONS = {"urban != 0": [1, 2], "urban not in [1]": [0, 2], "~(urban > 1)": [0, 1]}
quick = settings(max_examples=25, derandomize=True, deadline=None, database=None)
seeds, conditions = st.integers(0, 10**6), st.sampled_from(sorted(CONDITIONS))


def records(seed, n=120):
    """Simulated, with missing values in every column that may have them."""
    random = np.random.default_rng(seed)
    born = random.poisson(3, n)
    data = pd.DataFrame(
        {
            "weight": random.integers(1, 50, n),
            "stratum": np.arange(n) % 3,
            "psu": np.arange(n) % 12,
            "age": random.integers(15, 50, n),
            "born": born,
            "dead": random.binomial(born, 0.3),
            "female": random.random(n) < 0.9,
            "region": random.integers(1, 3, n),
            "urban": random.integers(0, 3, n),
        }
    ).astype(float)
    data[ROLES] = data[ROLES].mask(random.random((n, len(ROLES))) < 0.07)
    return data


def check(stored, data, where):
    """Against pandas' own sums, and against the errors of the plain numbers."""
    options = {"by": "region", "where": where, "method": "direct"}
    result = bv.child_mortality(design_of(stored), **options)
    used = data.dropna(subset=ROLES)
    used = used[used["urban"].isin(CONDITIONS[where]) & (used["female"] == 1)]
    sums = used[["born", "dead"]].mul(used["weight"], axis=0)
    sums = sums.groupby([used["region"], used["age"] // 5]).sum()
    close(result.to_frame()["estimate"].dropna(), (sums["dead"] / sums["born"]).dropna())
    same_numbers(result, bv.child_mortality(design_of(data), **options))


@quick
@given(
    seeds,
    conditions,
    st.fixed_dictionaries(dict.fromkeys(ROLES + DESIGN, st.sampled_from(sorted(DTYPES)))),
)
def test_any_mix_of_dtypes(seed, where, dtypes):
    data = records(seed)
    check(data.assign(**{name: DTYPES[d](data[name]) for name, d in dtypes.items()}), data, where)


@pytest.mark.parametrize("dtype", DTYPES)
def test_each_dtype(dtype):
    check(records(0).apply(DTYPES[dtype]), records(0), "urban != 0")


@pytest.mark.parametrize("suffix", WRITERS)
@settings(quick, max_examples=4)
@given(seeds, conditions)
def test_any_file_format(tmp_path_factory, suffix, seed, where):
    path, data = tmp_path_factory.mktemp("formats") / f"women.{suffix}", records(seed)
    WRITERS[suffix](data, str(path))
    check(bv.read(path), data, where)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", DESIGN)
def test_a_design_column_may_not_be_missing(name, dtype):
    data = records(0)
    with refused("is missing"):
        design_of(data.assign(**{name: DTYPES[dtype](data[name].mask(data.index == 7))}))


def test_what_lies_under_a_mask_is_never_read():
    women = bv.simulate(3000).data
    none = (women["dead"] == 0).to_numpy()
    masked = women.assign(dead=pd.arrays.IntegerArray(np.where(none, 1, women["dead"]), none))
    same_numbers(
        bv.child_mortality(design_of(masked), blank="zero"), bv.child_mortality(design_of(women))
    )
