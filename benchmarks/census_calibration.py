"""What `calibrated=True` does to the errors of a simulated 2010 census."""

import numpy as np
import raw_census
from measuring import show

import brassvar as bv

PERSONS = 4_000_000


def main() -> None:
    persons = raw_census.household_members(raw_census.simulated_women(PERSONS))
    plain, calibrated = (bv.load(persons, "census-2010", calibrated=on) for on in (False, True))
    estimators = {
        "q(x)": bv.child_mortality,
        "Total of children born": lambda design, by: bv.totals(design, "born", by=by),
    }
    rows = []
    for name, estimator in estimators.items():
        for by in ("municipality", "uf"):
            before, after = (estimator(d, by=by).to_frame()["se"] for d in (plain, calibrated))
            spread = np.quantile((after / before)[before > 0], [0.05, 0.5, 0.95])
            rows.append([name, by, *(f"{ratio:.3f}" for ratio in spread)])
    show(["Calibrated se over the default's", "By", "5%", "Median", "95%"], rows)


if __name__ == "__main__":
    main()
