"""A choice of child mortality method and its options, checked to fit together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from brassvar.choices import ChildIndicator, Conversion, Sex, UnknownParity
from brassvar.demography import published
from brassvar.demography.people import checked_mean_age, chosen_groups
from brassvar.errors import BrassvarError, choose
from brassvar.inference.description import Basis
from brassvar.notes import Note, Topic, joined, verbatim

FAMILIES_OF = {
    "trussell": published.COALE_DEMENY,
    "direct": published.FAMILIES,
    "brass": published.FAMILIES,
    "palloni-heligman": published.UNITED_NATIONS,
    "time-since-first-birth": published.COALE_DEMENY,
}
# The methods that regress on parity ratios, and their tables. These also date their estimates.
REGRESSIONS = {
    "trussell": "trussell",
    "palloni-heligman": "palloni_heligman",
    "time-since-first-birth": "time_since_first_birth",
}
CONVERTED = ("q1", "q5", "4q1", "e0")
_NAMES = {
    "direct": Note("proportion dead"),
    "time-since-first-birth": Note("time since first birth"),
}
_CONVERSIONS = {
    "interpolate": Note("converted by interpolation"),
    "logit": Note("converted by logits"),
}


@dataclass(frozen=True)
class Group:
    """Mothers whose children give one q(x)."""

    start: int
    x: int
    bands: tuple[int, ...]
    name: str


@dataclass(frozen=True)
class ChildMethod:
    method: str = "trussell"
    family: str = ""
    indicator: str = "qx"
    conversion: str = "interpolate"
    sexes: tuple[str, ...] = ("both",)
    survey_date: float | None = None
    uses_births: bool = False
    mean_age: float | None = None
    median_age: float | None = None
    parity_ratio: float | None = None
    multipliers: tuple[float, ...] | str | None = None
    group_width: int = 5
    max_age: int | None = None
    unknown_parity: str = "exclude"  # a key of parities.TOTALS
    combine: tuple[int, ...] | None = None  # the groups, by first year, that give one estimate
    has_family: bool = True  # the user named one, or the multipliers depend on it

    @property
    def by_duration(self) -> bool:
        return self.method == "time-since-first-birth"

    @property
    def needs_women(self) -> bool:
        selects_on_parity = self.parity_ratio is None and not isinstance(self.multipliers, tuple)
        return (
            self.indicator == "parity"
            or self.method in REGRESSIONS
            or (self.method == "brass" and (selects_on_parity or self.uses_births))
        )

    @property
    def end(self) -> int:
        if self.by_duration:
            return 25
        return (self.max_age or (49 if self.group_width == 5 else 54)) + 1

    @property
    def band_starts(self) -> tuple[int, ...]:
        if self.by_duration:
            return tuple(range(0, self.end, 5))
        starts = set(range(15, self.end, 5 if self.uses_births else self.group_width))
        # P1/P2 needs five-year groups up to 24, even where the results are for ten-year ones.
        return tuple(
            sorted(starts | {20} if self.needs_women and not self.parity_ratio else starts)
        )

    @property
    def groups(self) -> list[Group]:
        width = self.group_width
        if self.by_duration:
            rows = published.table("time_since_first_birth", family="west")
            ages = dict(zip(rows["duration_start"], rows["x"], strict=True))
        else:
            rows = published.table("brass_multipliers", width=width)
            ages = dict(zip(rows["mother_age"], rows["x"], strict=True))
        return [
            Group(
                start,
                x,
                tuple(i for i, first in enumerate(self.band_starts) if 0 <= first - start < width),
                f"{start}-{start + width - 1}",
            )
            for start, x in ages.items()
            if start < self.end
        ]

    @property
    def note(self) -> Note:
        parts = [_NAMES.get(self.method) or verbatim(self.method.title())]
        if self.method in REGRESSIONS or self.indicator in CONVERTED:
            parts.append(Note("{} family", published.family_name(self.family)))
        if self.indicator in CONVERTED:
            parts.append(_CONVERSIONS[self.conversion])
        if self.combine:
            ages = ", ".join(map(str, self.combine))
            parts.append(Note("combining the groups that begin at {}", ages))
        if self.multipliers is not None:
            parts.append(Note("multipliers taken as constants"))
        return Note("Method: {}.", joined(parts), topic=Topic.METHOD)

    @property
    def basis(self) -> Basis:
        return Basis.COMBINED if self.combine else Basis.DIRECT

    def settings(self) -> dict[str, Any]:
        return {
            n: v for n, v in vars(self).items() if n not in ("sexes", "uses_births", "has_family")
        }

    def checked(self) -> "ChildMethod":
        method = choose("method", self.method, FAMILIES_OF)
        family = self.family or ("general" if method == "palloni-heligman" else "west")
        result = replace(
            self,
            method=method,
            has_family=bool(self.family) or method in REGRESSIONS,
            family=choose("family", family, FAMILIES_OF[method], f" with method={method!r}"),
            indicator=choose("indicator", self.indicator, ChildIndicator),
            conversion=choose("conversion", self.conversion, Conversion),
            unknown_parity=choose("unknown_parity", self.unknown_parity, UnknownParity),
            sexes=tuple(dict.fromkeys(choose("sex", sex, Sex) for sex in self.sexes)),
            mean_age=checked_mean_age("mean_age", self.mean_age),
            median_age=checked_mean_age("median_age", self.median_age),
        )
        if result.combine is not None:
            result = result._combining(result.combine)
        result._check_options_apply()
        result._check_values()
        return result

    def _combining(self, ages: Sequence[int]) -> "ChildMethod":
        starts = [group.start for group in self.groups]
        chosen = tuple(sorted(starts[place] for place in chosen_groups("combine", ages, starts)))
        indicator = "q5" if self.indicator == "qx" else self.indicator
        choose("indicator", indicator, CONVERTED, " with combine=")
        return replace(self, combine=chosen, indicator=indicator)

    def _check_options_apply(self) -> None:
        with_multipliers = [name for name in FAMILIES_OF if name != "direct"]
        options = {
            "mean_age=": (self.mean_age is not None, ["brass", "palloni-heligman"]),
            "births=": (self.uses_births, ["brass", "palloni-heligman"]),
            "median_age=": (self.median_age is not None, ["brass"]),
            "parity_ratio=": (self.parity_ratio is not None, ["brass"]),
            "group_width=": (self.group_width != 5, ["brass", "direct"]),
            "max_age=": (self.max_age not in (None, 49), ["brass", "direct"]),
            "multipliers=": (self.multipliers is not None, with_multipliers),
            "indicator='multiplier'": (self.indicator == "multiplier", with_multipliers),
            "indicator='years_ago'": (self.indicator == "years_ago", list(REGRESSIONS)),
            "unknown_parity=": (self.unknown_parity != "exclude", list(FAMILIES_OF)[:-1]),
            "survey_date=": (self.survey_date is not None, list(REGRESSIONS)),
        }
        for option, (given, methods) in options.items():
            if given and self.method not in methods:
                raise BrassvarError(
                    f"{option} does not go with method={self.method!r}. It is valid with: "
                    f"{', '.join(methods)}."
                )
        if (self.mean_age is not None) + (self.median_age is not None) + self.uses_births > 1:
            raise BrassvarError("Give only one of mean_age=, median_age= and births=.")

    def _check_values(self) -> None:
        if not self.sexes:
            raise BrassvarError("sex= is empty. Choose from: both, male, female.")
        choose("group_width", self.group_width, ("5", "10"))
        if self.max_age is not None:
            oldest = ("49", "54", "59", "64") if self.group_width == 5 else ("54", "64")
            choose("max_age", self.max_age, oldest, f" with group_width={self.group_width}")
        if self.parity_ratio is not None and not 0 < self.parity_ratio < 1:
            raise BrassvarError(
                f"parity_ratio={self.parity_ratio!r} must be P1/P2, between 0 and 1."
            )
        if isinstance(self.multipliers, tuple):
            count = len(self.groups)
            if len(self.multipliers) != count or not all(0 < k < 10 for k in self.multipliers):
                raise BrassvarError(
                    f"multipliers= needs {count} positive numbers near 1, one for each of "
                    f"{', '.join(group.name for group in self.groups)}."
                )
        elif self.multipliers not in (None, "fixed"):
            raise BrassvarError("multipliers= is 'fixed', or a number for each age group.")
        interpolates = self.indicator in CONVERTED and self.conversion == "interpolate"
        if interpolates and self.end > 50:
            raise BrassvarError(
                "The model tables stop at q(20), and mothers over 49 give older ages. Use "
                "conversion='logit', or five-year groups up to 49."
            )
