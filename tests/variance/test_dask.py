"""A real cluster of processes, with PSUs split across the input's partitions."""

import dask.dataframe as dd
import pytest
from distributed import Client, LocalCluster
from helpers import design_of, lopsided, same_numbers

import brassvar as bv

WOMEN = lopsided()  # in random order


@pytest.fixture(scope="module")
def frame():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "host": "127.0.0.1",
    }
    with LocalCluster(processes=True, **options) as cluster, Client(cluster):
        yield dd.from_pandas(WOMEN, npartitions=5)


@pytest.mark.parametrize("rule", ["remove", "average", "adjust", "drop"])
def test_dask_equals_memory(frame, rule):
    assert all(len(frame.partitions[i].query("stratum == 4 and psu == 1")) for i in (0, 4))
    designs = [design_of(data, lonely_psu=rule, fpc="population") for data in (frame, WOMEN)]
    for estimator in (bv.child_mortality, lambda d, **scope: bv.totals(d, "born", **scope)):
        ours, theirs = (estimator(d, by="region", total=True, where="rooms > 1") for d in designs)
        same_numbers(ours, theirs, columns=("estimate", "se", "upper", "df", "deff", "n"))
        assert ours.excluded == theirs.excluded


def test_errors_on_workers_reach_the_user(frame):
    with pytest.raises(bv.BrassvarError, match="only one PSU"):
        bv.child_mortality(design_of(frame))
    with pytest.raises(bv.BrassvarError, match="is negative"):
        bv.child_mortality(design_of(frame.assign(weight=-1.0)))


@pytest.mark.parametrize(
    "action",
    [
        lambda design: design.post_stratify("cell"),
        lambda design: design.with_replicates("jackknife"),
        lambda design: bv.mean(design, "rooms", engine="reference"),
        lambda design: bv.mean(design, "rooms", by="region").compare("a", "b"),
    ],
)
def test_what_is_not_supported(frame, action):
    with pytest.raises(bv.BrassvarError, match="not available for a Dask DataFrame"):
        action(design_of(frame, lonely_psu="remove"))


def test_domains_that_look_alike_in_different_strata(frame):
    place = frame["stratum"].map(lambda h: "NORTH" if h == 1 else "north", meta=("stratum", "str"))
    with pytest.warns(bv.BrassvarWarning, match="separate domains"):
        bv.mean(design_of(frame.assign(place=place), lonely_psu="remove"), "rooms", by="place")
