"""What orphanhood and the siblings' shares have in common: the share alive, and 45q15."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from sympy import Symbol, exp

from brassvar.demography.child.conversion import shifted
from brassvar.demography.life_tables.standards import require_ages
from brassvar.inference.fit import Fit, Parts
from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.model import Model, Quantity, Steps


@dataclass(frozen=True)
class OneIndex(Parts):
    """Survival over different spans makes no trend, so figures show it as 45q15."""

    model_of: Callable[[str], Model]

    def as_one_index(self, fit: Fit, index: str = "") -> Fit:
        return replace(fit, model=self.model_of("45q15"))


def as_45q15(
    steps: Steps, tag: str, survival: Symbol, ages: tuple[int, int], logits: Mapping[int, float]
) -> Symbol:
    require_ages(logits, [15, *ages, 60])
    # The level at which the standard has this survival, as exp(2 alpha).
    odds_from, odds_to = (exp(2 * logits[age]) for age in ages)
    odds_ratio = steps.let(f"odds_ratio_{tag}", (1 - survival) / (survival * odds_to - odds_from))
    steps.flag(odds_ratio, lambda value: value < 0, Flag.BEYOND_TABLES)
    q15, q60 = shifted(odds_ratio, logits[15]), shifted(odds_ratio, logits[60])
    return steps.let(f"adult_{tag}", 1 - (1 - q60) / (1 - q15))


def share_alive(steps: Steps, name: str, alive: Symbol, relatives: Symbol, group: str) -> Quantity:
    """Of one age group of respondents. Its interval is carried through to the survival."""
    share = steps.ratio(name, alive, relatives, Flag.NO_PEOPLE, group)
    steps.flag(share, lambda value: value == 1, Flag.NO_DEATHS, group)
    steps.flag_zero(share, Flag.NO_SURVIVORS, group)
    return Quantity(share, {}, group, probability=True, trials=[relatives])
