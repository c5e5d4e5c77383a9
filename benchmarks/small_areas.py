"""Smoothed q(5) against known truth, in a simulated census and a simulated survey of 27 states."""

import numpy as np
import pandas as pd
from measuring import design_of, race, show
from scipy.special import expit, logit

import brassvar as bv
from brassvar.demography.published import west_qx
from brassvar.simulation.samples import _true_multipliers

MOTHERS = [20, 25, 30]
# Each truth: the part of the logit that the model's covariate leaves, and the covariates given.
TRUTHS = {
    "the model holds": (lambda random, n: 0.25 * random.normal(size=n), ["poverty"]),
    "areas hardly differ": (lambda random, n: 0.05 * random.normal(size=n), ["poverty"]),
    "heavy tails (t, 3 df)": (
        lambda random, n: 0.25 / 3**0.5 * random.standard_t(3, n),
        ["poverty"],
    ),
    "a missing covariate": (lambda random, n: 0.25 * random.normal(size=n), []),
}


def trial(
    women: pd.DataFrame, areas: pd.DataFrame, truth: str, seed: int, within: str | None
) -> pd.DataFrame:
    """New deaths for the same women, from a new truth."""
    random, (effects, covariates), by = np.random.default_rng(seed), TRUTHS[truth], areas.columns[0]
    q5 = expit(logit(0.018 if within else 0.035) + areas["poverty"] + effects(random, len(areas)))
    area, group = np.searchsorted(areas[by], women[by]), women["age"].to_numpy() // 5 - 3
    frailty = 3 * random.beta(2, 4, women["cluster"].max() + 1)[women["cluster"]]
    risk = (west_qx(q5, (1, 2, 3, 5, 10, 15, 20)) / _true_multipliers())[area, group] * frailty
    design = design_of(women.assign(dead=random.binomial(women["born"], risk.clip(max=1))))
    direct = bv.child_mortality(design, by=by, combine=MOTHERS)
    frame = direct.smooth(areas, covariates, within=within).to_frame().set_index(by).loc[areas[by]]
    fifth = pd.qcut(frame["n"].rank(method="first"), 5, labels=False)
    return frame.assign(
        truth=q5.to_numpy(), fifth=fifth, poorest=(areas["poverty"].rank(pct=True) > 0.8).to_numpy()
    )


def judged(frame: pd.DataFrame) -> dict[str, float]:
    covers = 100 * frame["truth"].between(frame["lower"], frame["upper"])
    both = frame.dropna(subset="direct")
    rmse = {
        name: 1000 * np.sqrt(((both[name] - both["truth"]) ** 2).mean())
        for name in ("estimate", "direct")
    }
    poorest = frame[frame["poorest"]]
    return {
        "Bias, %": 100 * (frame["estimate"].mean() / frame["truth"].mean() - 1),
        "In the poorest fifth": 100 * (poorest["estimate"].mean() / poorest["truth"].mean() - 1),
        "Coverage, %": covers.mean(),
        "Lowest fifth by size": covers.groupby(frame["fifth"].to_numpy()).mean().min(),
        "RMSE per 1,000": rmse["estimate"],
        "Unsmoothed RMSE": rmse["direct"],
    }


def main() -> None:
    census, survey = bv.simulate(kind="municipalities"), bv.simulate()
    assert census.areas is not None
    states = pd.DataFrame(
        {"uf": survey.truth["uf"].unique(), "poverty": np.random.default_rng(0).uniform(0, 0.8, 27)}
    )
    table = []
    for name, simulated, areas, draws, within in (
        ("Census", census, census.areas, 4, "uf"),
        ("27 states", survey, states, 400, None),
    ):
        women = simulated.data[simulated.data["age"] < 35]
        women = women.assign(cluster=women.groupby(["stratum", "psu"]).ngroup())
        for truth in TRUTHS:
            found = judged(
                pd.concat([trial(women, areas, truth, seed, within) for seed in range(draws)])
            )
            table.append((name, truth, found))
    show(
        ["", "Truth", *table[0][2]],
        [[n, t, *(f"{v:z.1f}" for v in own.values())] for n, t, own in table],
    )

    direct = bv.child_mortality(census.design, by="municipality", combine=MOTHERS)
    smoothing, estimating = race(
        3,
        lambda: direct.smooth(census.areas, ["poverty"], within="uf"),
        lambda: bv.child_mortality(census.design, by="municipality", combine=MOTHERS),
    )
    print(f"Smoothing: {smoothing:.2f} s, {smoothing / estimating:.1f} times the direct estimate.")
    for name, truth, found in table:
        if truth == "the model holds":
            assert abs(found["Bias, %"]) < 2 and 93 <= found["Coverage, %"] <= 97
            assert found["Lowest fifth by size"] >= 91
            assert name != "Census" or found["RMSE per 1,000"] <= found["Unsmoothed RMSE"] / 2


if __name__ == "__main__":
    main()
