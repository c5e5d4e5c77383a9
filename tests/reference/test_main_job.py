"""The sixty lines, run on their own."""

import numpy as np
import pandas as pd
from helpers import close, design_of, sample_a

import brassvar as bv
from brassvar.demography import published as tables
from brassvar.reference import main_job


def west():
    return tables.table("trussell", family="west")[["k_a", "k_b", "k_c"]].to_numpy().T


def test_the_covariance_of_a_total_by_hand():
    data = sample_a()
    t = main_job.psu_totals(data, data[["y"]])
    close(main_job.covariance_of_totals(t, pd.Series({1: 0, 2: 0})), [[55]])
    close(main_job.covariance_of_totals(t, pd.Series({1: 0.5, 2: 0})), [[35.5]])


def test_it_equals_the_fast_engine(simulated):
    q, covariance = main_job.child_mortality(simulated.data.assign(f=0.1), *west())
    fast = bv.child_mortality(design_of(simulated.data, fpc=0.1))
    close(q, fast.to_frame()["estimate"])
    close(np.diag(covariance), np.diag(fast.cov()), 1e-7)
