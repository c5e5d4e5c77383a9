"""Brass's q(x) and its covariance, as in Silva and Pessoa (2004).

`women` has a row per record, with stratum, psu, weight, f (the sampling fraction), age, born, dead.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def variables(women: pd.DataFrame) -> pd.DataFrame:
    """The 21 values y of each record: M (1), P (born) and D (dead) in her own age group, else 0."""
    group = (women["age"] - 15) // 5 + 1
    answers = {"M": 1, "P": women["born"], "D": women["dead"]}
    return pd.DataFrame(
        {f"{name}{i}": y * (group == i) for name, y in answers.items() for i in range(1, 8)}
    )


def psu_totals(records: pd.DataFrame, y: pd.DataFrame) -> pd.DataFrame:
    """t_hj = sum of w y over the records of PSU j in stratum h."""
    return y.mul(records["weight"], axis=0).groupby([records["stratum"], records["psu"]]).sum()


def deviations(t: pd.DataFrame, f: pd.Series) -> pd.DataFrame:
    """u_hj = sqrt((1 - f_h) n_h / (n_h - 1)) (t_hj - mean of t in h), and 0 where n_h = 1."""
    stratum = t.index.get_level_values("stratum")
    n = t.groupby(stratum).size()
    scale = ((1 - f) * n / (n - 1)).where(n > 1, 0.0)
    return (t - t.groupby(stratum).transform("mean")).mul(np.sqrt(scale[stratum].array), axis=0)


def covariance_of_totals(t: pd.DataFrame, f: pd.Series) -> NDArray:
    """The ultimate-cluster V = sum over strata and PSUs of u u'."""
    u = deviations(t, f).to_numpy()
    return u.T @ u


def trussell(totals: NDArray, a: NDArray, b: NDArray, c: NDArray) -> NDArray:
    """Q_i = (a_i + b_i parity_1 / parity_2 + c_i parity_2 / parity_3) D_i / P_i."""
    women, born, dead = totals.reshape(3, 7)
    parity = born / women
    return (a + b * parity[0] / parity[1] + c * parity[1] / parity[2]) * dead / born


def jacobian(g: Callable[[NDArray], NDArray], totals: NDArray, steps: NDArray) -> NDArray:
    """J_ik = (g_i(T + step_k) - g_i(T - step_k)) / (2 step_k), which owes nothing to sympy."""
    return np.column_stack([g(totals + h) - g(totals - h) for h in np.diag(steps)]) / (2 * steps)


def child_mortality(
    women: pd.DataFrame, a: NDArray, b: NDArray, c: NDArray
) -> tuple[NDArray, NDArray]:
    """Q = g(T), and its covariance J V J'."""
    t = psu_totals(women, variables(women))
    totals = t.sum().to_numpy()
    v = covariance_of_totals(t, women.groupby("stratum")["f"].first())
    j = jacobian(lambda at: trussell(at, a, b, c), totals, 1e-6 * totals.clip(min=1e-3))
    return trussell(totals, a, b, c), j @ v @ j.T
