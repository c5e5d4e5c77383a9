"""The result of every estimator."""

import copy
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import replace
from html import escape
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from brassvar.choices import Comparison, Interval, Lang
from brassvar.design.origin import share_a_sample
from brassvar.errors import BrassvarError, printable, warn_no_effect
from brassvar.frames import Immutable, ReadOnly
from brassvar.inference import comparisons, derived, planning, review
from brassvar.inference.fit import Fit
from brassvar.inference.formulas.formula import Formula
from brassvar.inference.rows import Rows
from brassvar.inference.verification import Verification, verify

if TYPE_CHECKING:
    from brassvar.report.figures.plots import Plots
    from brassvar.report.grades import Grades
    from brassvar.report.tables.table import Table

_ROWS_SHOWN = 60


class Estimates(Immutable):
    """Estimates by domain with their covariance, and the settings that made them.

    A domain is named by its code (35), a tuple of codes, its label, or "Total".
    """

    _rows: Rows
    _fit: Fit | None

    def __init__(self, source: Fit | Rows) -> None:
        if isinstance(source, Fit):
            self._set(_fit=source, _rows=source.rows())
        else:
            self._set(_fit=None, _rows=source)

    def to_frame(self, *, labels: bool = False) -> pd.DataFrame:
        """One row per domain and quantity. `labels=True` shows domains' labels, not their codes."""
        return self._rows.frame(labels)

    def cov(self, domain: Any = None) -> pd.DataFrame:
        """The covariance matrix of one domain's estimates."""
        names = [quantity.symbol.name for quantity in self._rows.quantities]
        matrix = self._rows.covariance[self._rows.domains.position(domain)]
        return pd.DataFrame(matrix, names, names, copy=True)

    @property
    def formula(self) -> Formula:
        """The sympy expressions, their Jacobian, and both as LaTeX."""
        return self._fitted("formula").model.formula

    @property
    def settings(self) -> Mapping[str, Any]:
        return ReadOnly(copy.deepcopy(dict(self._rows.settings)))

    @property
    def excluded(self) -> Mapping[str, int]:
        """How many records were left out, by reason."""
        return ReadOnly(self._rows.excluded)

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences about the method, the design and the records left out."""
        left_out = [f"Left out, {reason}: {n:,}." for reason, n in self._rows.excluded.items()]
        return (*map(str, self._rows.notes), *left_out)

    def compare(self, first: Any, second: Any, *, kind: Comparison = "difference") -> "Estimates":
        """The first domain minus the second (or, with kind="ratio", over it), with p-values."""
        return Estimates(
            comparisons.compare(self._fitted("compare"), self._rows, first, second, kind)
        )

    def compare_all(self, *, against: Any = None, kind: Comparison = "difference") -> "Estimates":
        """Every pair of domains, or each `against` one such as "Total", with Holm's adjustment."""
        return Estimates(
            comparisons.compare_all(self._fitted("compare_all"), self._rows, against, kind)
        )

    def compare_with(self, other: "Estimates", *, kind: Comparison = "difference") -> "Estimates":
        """Each domain against itself in the result of an independent survey."""
        return Estimates(comparisons.compare_with(self._rows, self._independent(other), kind))

    def wald_test(
        self, domains: Sequence[Any] | None = None, *, other: "Estimates | None" = None
    ) -> pd.DataFrame:
        """For each quantity, test that these domains (all, by default) are equal.

        With `other`, test instead that each equals itself in that independent survey.
        """
        fit = self._fitted("wald_test")
        if other is None:
            return comparisons.wald_test(fit, self._rows, domains)
        rows = self._independent(other)
        return comparisons.wald_test_with(
            fit, self._rows, other._fitted("wald_test"), rows, domains
        )

    def derive(self, expressions: Mapping[str, Any], *, interval: Interval = "wald") -> "Estimates":
        """Functions of each domain's estimates, in the symbols of `formula.outputs`."""
        return Estimates(derived.derive(self._fitted("derive"), expressions, interval))

    def contrast(self, label: str, first: Any, second: Any) -> "Estimates":
        """Differences within each domain, such as `contrast("sex", "male", "female")`."""
        return Estimates(derived.contrast(self._fitted("contrast"), label, first, second))

    def plan(
        self, target_cv: float, *, correlation: float = 0.0, sampling_fraction: float = 0.0
    ) -> pd.DataFrame:
        """The sample size, or number of pooled years, that each row needs to reach a CV.

        Args:
            target_cv: A fraction, such as 0.15.
            correlation: Between two years' estimates; above 0 if the years share PSUs.
            sampling_fraction: The present one, if the design has a finite population correction.
        """
        return planning.plan(self._rows, target_cv, correlation, sampling_fraction)

    def explain(self, domain: Any = None) -> review.Explanation:
        """One domain's totals, V, J and each stratum's share of the variance."""
        return review.explain(self._fitted("explain"), self._rows, domain)

    def verify(self, domains: int = 3, *, seed: int = 0) -> Verification:
        """Check some random domains against the reference engine. See `passed` in the result."""
        return verify(self._fitted("verify"), self._rows, domains, seed)

    def diagnostics(self) -> Mapping[str, pd.DataFrame]:
        """Tables that check the data and the method's assumptions. Empty if the method has none."""
        fit = self._fit
        return ReadOnly(fit.diagnose(fit) if fit and fit.diagnose else {})

    # The next three are shorthand for the report layer, which loads only when one is used.

    def table(
        self,
        *,
        grades: "Grades" = "ibge",
        suppress: bool | float = False,
        lang: Lang = "en",
        intervals: bool = False,
    ) -> "Table":
        """A CV table for people.

        Args:
            grades: "ibge", "statcan", None, or a mapping from each grade to its highest CV.
            suppress: Hide estimates of the worst grade, or those above this CV.
            lang: "en" or "pt".
            intervals: Add blocks for the confidence limits.
        """
        from brassvar.report.style import Styled
        from brassvar.report.tables.cv_table import cv_table

        return cv_table(Styled.of(self._rows, grades, suppress, lang, intervals))

    @property
    def plot(self) -> "Plots":
        """Matplotlib figures: `ranked`, `cv`, `trend`, `against` and `fit`."""
        from brassvar.report.figures.plots import Plots

        return Plots(self)

    def save(
        self,
        path: str | PathLike[str],
        *,
        grades: "Grades" = "ibge",
        suppress: bool | float = False,
        lang: Lang = "en",
        intervals: bool = False,
    ) -> None:
        """Write .csv, .parquet, .json, .xlsx, .html, .tex, .md or .txt, whole or not at all."""
        from brassvar.report.style import Styled
        from brassvar.report.writers import save

        if str(path).lower().endswith((".csv", ".parquet", ".json")):
            unread = {"grades": grades != "ibge" and suppress is not True, "lang": lang != "en"}
            warn_no_effect({**unread, "intervals": bool(intervals)}, "on a file of data")
        save(self, Styled.of(self._rows, grades, suppress, lang, intervals), path)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        # A result keeps functions, the user's `where` among them, that pickle alone refuses.
        return _unpickled, (cloudpickle.dumps(vars(self)),)

    def __copy__(self) -> "Estimates":
        return self

    def __deepcopy__(self, memo: Any) -> "Estimates":
        return self

    def __len__(self) -> int:
        return int(self._rows.estimate.size)

    def __repr__(self) -> str:
        body = self._shown().to_string(**self._display())
        return "\n".join([self._rows.title, body, *self.notes])

    def _repr_html_(self) -> str:
        notes = "<br>".join(map(escape, self.notes))
        body = self._shown().to_html(**self._display(), border=0)
        return f"<p><b>{escape(self._rows.title)}</b></p>{body}<p><small>{notes}</small></p>"

    def _shown(self) -> pd.DataFrame:
        frame = self.to_frame(labels=True)
        shown = frame[[*frame.columns.drop("flag"), "flag"]]
        return shown.map(lambda v: printable(v) if isinstance(v, str) else v)

    @staticmethod
    def _display() -> dict[str, Any]:
        def number(value: float) -> str:
            return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.4g}"

        return {"index": False, "max_rows": _ROWS_SHOWN, "float_format": number, "na_rep": "-"}

    def _without_total(self) -> "Estimates":
        """The total comes last, so every other domain keeps its place in the fit."""
        rows = self._rows.take(np.arange(len(self._rows.domains.keys)))
        result = Estimates(replace(rows, settings={**rows.settings, "total": False}))
        result._set(_fit=self._fit)
        return result

    def _over_time(self) -> Rows:
        """The rows as one index, since q(1) to q(20) differ even where mortality is constant."""
        fit = self._fit
        if fit is None or fit.as_one_index is None:
            return self._rows
        return replace(fit, model=fit.as_one_index()).rows()

    def _fitted(self, action: str) -> Fit:
        if self._fit is None:
            raise BrassvarError(f"A comparison has no {action}. Use the result it was made from.")
        return self._fit

    def _independent(self, other: "Estimates") -> Rows:
        if not isinstance(other, Estimates):
            raise BrassvarError(f"Give another result to compare with, not {other!r}.")
        ours, theirs = (
            self._fitted("compare_with").estimated,
            other._fitted("compare_with").estimated,
        )
        if share_a_sample(ours.origins, theirs.origins):
            raise BrassvarError(
                "Both results come from one sample, so they are not independent. Put the groups "
                "in one result with by=, and use compare."
            )
        comparisons.check_same_measure(self._rows, other._rows)
        return other._rows


def _unpickled(state: bytes) -> Estimates:
    result = Estimates.__new__(Estimates)
    result._set(**pickle.loads(state))
    return result
