"""The user's choices of presentation, applied to one result."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brassvar.columns import Array
from brassvar.errors import yes_or_no
from brassvar.inference.rows import Rows
from brassvar.report.grades import Grades, Scale, is_difference, scale_of, suppression_limit, within
from brassvar.report.language import Language

_USER_NAMED = ("totals", "mean", "ratio", "linearize")


@dataclass(frozen=True)
class Styled:
    rows: Rows
    say: Language
    scale: Scale | None
    limit: float | None  # the highest CV shown
    intervals: bool = False
    also_hidden: Array | bool = False  # because they are made from suppressed estimates

    @classmethod
    def of(
        cls,
        rows: Rows,
        grades: Grades = "ibge",
        suppress: bool | float = False,
        lang: str = "en",
        intervals: bool = False,
    ) -> "Styled":
        scale = scale_of(grades)
        limit = suppression_limit(rows, scale, suppress)
        if is_difference(rows) or np.isnan(rows.df).all():
            scale = None
        return cls(rows, Language.named(lang), scale, limit, yes_or_no("intervals", intervals))

    @property
    def has_errors(self) -> bool:
        return not np.isnan(self.rows.df).all()

    @cached_property
    def hidden(self) -> Array:
        if self.limit is None:
            return np.broadcast_to(self.also_hidden, self.rows.estimate.shape)
        return ~within(self.rows, self.limit) & ~np.isnan(self.rows.estimate)

    @cached_property
    def grades(self) -> Array:
        return self.scale.of(self.rows) if self.scale else np.full(self.rows.estimate.shape, "")

    @cached_property
    def headings(self) -> list[str]:
        settings = self.rows.settings
        own = settings.get("estimator") not in _USER_NAMED and "derived" not in settings
        return [self.say.heading(heading, own=own) for heading in self.rows.headings]

    @cached_property
    def names(self) -> list[str]:
        domains = self.rows.domains
        half = domains.keys.shape[1] // 2
        if (
            "comparison" not in self.rows.settings
            or not half
            or not str(domains.keys.columns[half]).startswith("versus_")
        ):
            return domains.names
        return [
            f"{', '.join(row[:half])} {self.say('versus')} {', '.join(row[half:])}"
            for row in domains.labelled.to_numpy()
        ]

    @property
    def per_thousand(self) -> bool:
        return bool((self.rows.scale != 1).any())

    def with_unit(self, title: str) -> str:
        return (
            f"{self.say(title)}, {self.say('per 1,000')}" if self.per_thousand else self.say(title)
        )

    def shown(self, values: Array) -> Array:
        """On the scale of tables for people, and missing where suppressed."""
        return np.where(self.hidden, np.nan, values * self.rows.scale)
