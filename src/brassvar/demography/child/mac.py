"""IHME's maternal age cohort method (Rajaratnam and others 2010), which needs no model family."""

from sympy import Eq, Piecewise, Symbol, exp

from brassvar.demography import published
from brassvar.demography.child.multipliers import Multipliers


def under_five_and_time(parities: Multipliers, index: int, dead: Symbol) -> tuple[Symbol, Symbol]:
    """For one group of mothers, with proportion dead D and mean parity P:

    logit q(5) = a + country effect + b logit(D) + c P + d P1/P2 + e P2/P3
    years ago  = f + g 1000 D + h P + i P1/P2 + j P2/P3
    """
    steps, method = parities.steps, parities.method
    row = published.table("mac").iloc[index]
    effects = published.table("mac_countries", iso3=method.country, mother_age=row["mother_age"])
    terms = {
        "parity": parities.parity(index),
        "p1p2": parities.first_ratio,
        "p2p3": parities.second_ratio,
    }
    level, time = (
        float(row[f"{side}_const"]) + sum(float(row[f"{side}_{n}"]) * v for n, v in terms.items())
        for side in "qt"
    )
    # In odds, so that a group without deaths has q(5) = 0 and not the logarithm of zero.
    power = (dead / (1 - dead)) ** float(row["q_logit_d"])
    scale = exp(level + float(effects["effect"].sum()))
    odds = steps.let(f"odds{index + 1}", scale * Piecewise((0, Eq(dead, 0)), (power, True)))
    years_ago = steps.let(f"t{index + 1}", time + float(row["t_d_per_1000"]) * 1000 * dead)
    return steps.let(f"mac{index + 1}", odds / (1 + odds)), years_ago
