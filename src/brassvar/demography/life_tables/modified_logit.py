"""The modified logit system (Murray and others, 2003).

Y(x) + gamma(x) (1 - Y(5) / Ys(5)) + theta(x) (1 - Y(60) / Ys(60)) = alpha + beta Ys(x), where Y is
the logit of dying by age x and Ys the standard's. Both corrections are 0 at ages 5 and 60.
"""

from collections.abc import Mapping
from statistics import fmean
from typing import Any

from sympy import Symbol, exp, log

from brassvar.demography import published
from brassvar.demography.life_tables.adult import Adult
from brassvar.demography.life_tables.columns import MODEL_AGES, LifeColumns, from_survivors
from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.model import Steps


class ModifiedLogit:
    def __init__(self, sex: str) -> None:
        rows = published.table("modified_logit", sex=sex).set_index("age")
        self.standard = published.logits_of(rows["lx"])
        self.gamma, self.theta = dict(rows["gamma"]), dict(rows["theta"])

    def correction(self, x: int, y5: Any, y60: Any) -> Any:
        young, old = 1 - y5 / self.standard[5], 1 - y60 / self.standard[60]
        return self.gamma[x] * young + self.theta[x] * old

    def alive(self, x: int, alpha: Any, beta: Any) -> Any:
        line = {age: alpha + beta * self.standard[age] for age in (x, 5, 60)}
        return 1 / (1 + exp(2 * (line[x] - self.correction(x, line[5], line[60]))))

    def through(
        self, steps: Steps, tag: str, q5: Symbol, adult: Adult
    ) -> tuple[LifeColumns, dict[str, Symbol]]:
        """The table with this q(5) and this adult mortality."""
        y5 = steps.let(f"logit5{tag}", log(q5 / (1 - q5)) / 2)

        def gap(beta: Symbol) -> Any:
            return adult.gap(lambda x: self.alive(x, y5 - beta * self.standard[5], beta))

        beta = steps.root(f"beta{tag}", gap, 1, 8)
        return self._table(steps, tag, y5 - beta * self.standard[5], beta)

    def fitted(
        self, steps: Steps, tag: str, alive: Mapping[int, Symbol]
    ) -> tuple[LifeColumns, dict[str, Symbol]]:
        """The least-squares line through a whole table."""
        ages = [x for x in alive if x in self.standard]
        y = {x: steps.let(f"logit{x}{tag}", log((1 - alive[x]) / alive[x]) / 2) for x in ages}
        left = [
            steps.let(f"modified{x}{tag}", y[x] + self.correction(x, y[5], y[60])) for x in ages
        ]
        centre = fmean(self.standard[x] for x in ages)
        apart = [self.standard[x] - centre for x in ages]
        products = sum(a * b for a, b in zip(apart, left, strict=True))
        beta = steps.let(f"beta{tag}", products / sum(a**2 for a in apart))
        return self._table(steps, tag, sum(left) / len(left) - beta * centre, beta)

    def _table(
        self, steps: Steps, tag: str, alpha: Any, beta: Symbol
    ) -> tuple[LifeColumns, dict[str, Symbol]]:
        alpha = steps.let(f"alpha{tag}", alpha)
        alive = [steps.let(f"survival{x}{tag}", self.alive(x, alpha, beta)) for x in MODEL_AGES[1:]]
        columns = from_survivors(steps, tag, MODEL_AGES, [1, *alive])
        for q in columns["q"]:
            steps.flag_outside(q, (0, 1), Flag.METHOD_RANGE, "modified logit")
        return columns, {"alpha": alpha, "beta": beta}
