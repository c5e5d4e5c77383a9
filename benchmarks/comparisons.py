"""How often the tests reject at 5%, in simulated domains of unequal sizes and design effects."""

import sys
from collections import defaultdict

import numpy as np
import pandas as pd
from measuring import show

import brassvar as bv

# The number of domains, the women in the smallest, and how many times each case is drawn.
CASES = [(2, 400, 1500), (3, 400, 1500), (27, 400, 1000), (27, 1500, 1000), (100, 400, 1000)]
PARITIES = np.array([0.17, 0.8, 1.5, 2.15, 2.65, 3.05, 3.45])
RISK, RAISED_BY = 0.045, 2.0


def sample(count: int, least: int, raised: bool, random: np.random.Generator) -> pd.DataFrame:
    """Domains differ up to fourfold in size, and in their PSUs, weights and clustering."""
    fixed = np.random.default_rng(count)
    women = least * fixed.permutation(np.geomspace(1, 4, count))
    per_psu, weight_sd, shape = (
        fixed.permutation(np.linspace(*ends, count)) for ends in ((6, 20), (0, 0.6), (1.5, 12))
    )
    domain = np.repeat(np.arange(count), np.ceil(women / per_psu).astype(int))
    psu = np.repeat(np.arange(len(domain)), np.rint(per_psu[domain]).astype(int))
    frailty = random.gamma(shape[domain], 1 / shape[domain])
    risk = RISK * frailty * np.where(raised & (domain % 5 == 0), RAISED_BY, 1)
    group = random.integers(0, 7, len(psu))
    born = random.poisson(PARITIES[group])
    columns = {
        "domain": domain[psu],
        "psu": psu,
        "weight": random.lognormal(0, weight_sd[domain])[psu],
    }
    return pd.DataFrame(
        {
            **columns,
            "age": 15 + 5 * group,
            "born": born,
            "dead": random.binomial(born, risk[psu].clip(max=1)),
        }
    )


def estimates(data: pd.DataFrame) -> bv.Estimates:
    return bv.child_mortality(bv.Design(data, "weight", "domain", "psu"), by="domain", total=True)


def rejections(q: bv.Estimates, other: bv.Estimates) -> dict[str, np.ndarray]:
    """For each q(x)."""

    def any_pair(compared: bv.Estimates, column: str = "p_holm") -> np.ndarray:
        return (compared.to_frame()[column].to_numpy().reshape(-1, 7) < 0.05).any(axis=0)

    return {
        "`equality_test`": q.equality_test()["p_value"].to_numpy() < 0.05,
        "`compare`": any_pair(q.compare(0, 1), "p_value"),
        "`compare_all`, against the total": any_pair(q.compare_all(against="Total")),
        "`compare_with`": any_pair(q.compare_with(other)),
        "`wald_test`": q.wald_test()["p_value"].to_numpy() < 0.05,
    }


def rates(count: int, least: int, draws: int, raised: bool) -> dict[str, np.ndarray]:
    random, found = np.random.default_rng([count, least]), defaultdict(list)
    other = estimates(sample(count, least, False, random))
    for _ in range(draws):
        q = estimates(sample(count, least, raised, random))
        for name, rejected in rejections(q, other).items():
            found[name].append(rejected)
        other = estimates(sample(count, least, False, random)) if raised else q
    return {name: 100 * np.mean(own, axis=0) for name, own in found.items()}


def main(share: float = 1.0) -> None:
    cells, worst = defaultdict(list), 0.0
    for count, least, draws in CASES:
        size = rates(count, least, int(share * draws), False)
        power = rates(count, least, int(share * draws / 5), True)

        for name in size:
            cells[name].append(f"{size[name].max():.1f} ({power[name][3]:.0f})")
            worst = max(worst, size[name].max() * (name != "`wald_test`"))
    print("The highest size among the seven q(x), and in brackets the power for q(5), in %\n")
    show(
        ["Domains, women", *(f"{c}, {n:,}+" for c, n, _ in CASES)],
        [[n, *own] for n, own in cells.items()],
    )
    assert worst <= 7.5


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
