"""How often 95% intervals cover, in repeated cluster samples from a finite simulated population."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from measuring import HERE, show

import brassvar as bv

POPULATION_PSUS, WOMEN_PER_PSU = 100_000, 14
# Strata, and PSUs drawn in each.
PLANS = [(3, 5), (6, 5), (6, 10), (14, 10), (29, 10), (57, 10), (107, 10)]
SAMPLES, SAMPLES_AT_ONCE = 4_000, 200
# Manual X, table 47, West: x, and the group and coefficients that estimate q(x).
TRUSSELL = {
    2: (20, 1.2563, -0.5381, -0.2637),
    3: (25, 1.1851, 0.0633, -0.4177),
    5: (30, 1.1720, 0.2341, -0.4272),
}
VARIANCES = ["Taylor", "jackknife", "bootstrap"]
INTERVALS = ["beta", "logit", "wald"]


def population() -> pd.DataFrame:
    women = bv.simulate(POPULATION_PSUS * WOMEN_PER_PSU, strata=700, psus=POPULATION_PSUS).data
    return women[["age", "born", "dead"]].assign(psu=women.groupby(["stratum", "psu"]).ngroup())


def true_values(women: pd.DataFrame) -> dict[int, float]:
    means = women.groupby(women["age"] // 5 * 5).mean()
    parity, dead = means["born"], means["dead"]
    return {
        x: (a + b * parity[15] / parity[20] + c * parity[20] / parity[25]) * dead[age] / parity[age]
        for x, (age, a, b, c) in TRUSSELL.items()
    }


def samples(women: pd.DataFrame, strata: int, drawn: int) -> Iterator[bv.Design]:
    """Many independent samples to a design, each a domain with strata of its own."""
    random = np.random.default_rng(strata * drawn)
    # Strata differ up to threefold in size, and so in weight.
    shares = np.append(0, np.cumsum(np.linspace(1, 3, strata)))
    edges = np.rint(shares / shares[-1] * POPULATION_PSUS).astype(int)
    sizes = np.tile(np.diff(edges), SAMPLES_AT_ONCE)
    members = np.bincount(women["psu"])
    for _ in range(SAMPLES // SAMPLES_AT_ONCE):
        psus = np.concatenate([random.choice(size, drawn, replace=False) for size in sizes])
        psus += np.tile(edges[:-1], SAMPLES_AT_ONCE).repeat(drawn)
        counts = members[psus]
        rows = np.repeat(np.cumsum(members)[psus] - np.cumsum(counts), counts)
        stratum = np.repeat(np.arange(len(psus)) // drawn, counts)
        data = women.take(rows + np.arange(len(rows))).assign(
            sample=stratum // strata, stratum=stratum, size=sizes[stratum]
        )
        yield bv.Design(
            data.assign(weight=data["size"] / drawn), "weight", "stratum", "psu", "size"
        )


def estimates(design: bv.Design, seed: int) -> Iterator[pd.DataFrame]:
    designs = (
        design,
        design.with_replicates("jackknife"),
        design.with_replicates("bootstrap", n=200, seed=seed),
    )
    for variance, own in zip(VARIANCES, designs, strict=True):
        for interval in INTERVALS:
            frame = bv.child_mortality(own, by="sample", interval=interval).to_frame()
            yield frame[frame["x"].isin(TRUSSELL)].assign(variance=variance, interval=interval)


def summary(rows: pd.DataFrame, truth: float) -> dict[str, float]:
    """A missing interval counts as a miss."""
    return {
        "ratio": rows["se"].mean() / rows["estimate"].std(),
        "coverage": 100 * ((rows["lower"] <= truth) & (truth <= rows["upper"])).mean(),
        "width": (rows["upper"] - rows["lower"]).median() / truth,
    }


def draw(results: dict, sizes: list[int]) -> None:
    figure = Figure((9, 3.6), layout="constrained")
    for axes, x in zip(figure.subplots(1, 2, sharey=True), (2, 5), strict=True):
        axes.axhline(95, color="0.7", linewidth=1)
        for colour, interval in enumerate(INTERVALS):
            for variance, dashes in zip(VARIANCES, ("-", "--", ":"), strict=True):
                coverage = [results[variance, interval, x, size]["coverage"] for size in sizes]
                label = f"{interval}, {variance}"
                axes.semilogx(sizes, coverage, dashes, color=f"C{colour}", label=label)
        axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
        axes.minorticks_off()
        axes.set(title=f"q({x})", xlabel="Women in the simulated sample")
    figure.axes[0].set_ylabel("Coverage of the 95% interval, %")
    axes.legend(ncols=3, fontsize=7, frameon=False, loc="lower right")
    figure.savefig(HERE.parent / "docs" / "figures" / "coverage.png", dpi=130)


def main() -> None:
    women, results = population(), {}
    truth, sizes = true_values(women), [s * n * WOMEN_PER_PSU for s, n in PLANS]
    print("True values:", ", ".join(f"q({x}) = {q:.4f}" for x, q in truth.items()), end="\n\n")
    for size, plan in zip(sizes, PLANS, strict=True):
        designs = enumerate(samples(women, *plan))
        rows = pd.concat([frame for seed, design in designs for frame in estimates(design, seed)])
        for (variance, interval, x), own in rows.groupby(["variance", "interval", "x"]):
            results[variance, interval, x, size] = summary(own, truth[x])

    draw(results, sizes)

    def cells(variance: str, x: int, size: int) -> list[str]:
        own = [results[variance, interval, x, size] for interval in INTERVALS]
        return [f"{own[0]['ratio']:.2f}", *(f"{r['coverage']:.1f} ({r['width']:.2f})" for r in own)]

    for variance in VARIANCES:
        print(f"{variance}: coverage in %, and median width over the true value\n")
        show(
            ["", "Women", "Mean se / true spread", *INTERVALS],
            [[f"q({x})", f"{size:,}", *cells(variance, x, size)] for x in truth for size in sizes],
        )
    for x in truth:
        for size in sizes:
            coverage = results["Taylor", "beta", x, size]["coverage"]
            assert 93 <= coverage <= (97.5 if size >= 4_000 else 100), (x, size, coverage)


if __name__ == "__main__":
    main()
