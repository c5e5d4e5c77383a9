"""A sample design: the records, their weights, strata and PSUs, and how variance is estimated."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from brassvar.columns import SOURCES, Array, Columns, as_list, column, has_column, refuse
from brassvar.errors import BrassvarError, Note, choose, listed, warn
from brassvar.sampling import description, measuring, regrouping, replicates
from brassvar.sampling.calibration import Calibration
from brassvar.sampling.frames import Immutable, as_frame, is_dask
from brassvar.sampling.margins import Totals, build_calibration
from brassvar.sampling.numbers import complete_numbers
from brassvar.sampling.origin import Origin
from brassvar.sampling.reference import Reference
from brassvar.sampling.request import Request, Scope
from brassvar.sampling.sample import Sample, Variance
from brassvar.sampling.structure import LONELY_RULES, Structure, build_structure
from brassvar.sampling.supplied import Supplied, supplied
from brassvar.sampling.variables import Reason

_WEIGHTS_FROM_FPC = Note(
    "No weight is given, so the weights are N / n from the fpc.",
    "Sem peso informado, os pesos são N / n da correção de população finita.",
)


@dataclass(frozen=True)
class Roles:
    """The columns that make the design."""

    weight: str | None
    strata: list[str]
    psu: list[str]
    fpc: str | float | None
    lonely_psu: str


class Design(Immutable):
    """Survey records and how they were sampled.

    Args:
        data: A pandas, polars, Arrow or Dask table. It is never changed.
        weight: The weight column. Without it the weights are 1, or N / n if there is an `fpc`.
        strata: One column or several. Without it there is one stratum.
        psu: One column or several; ids may restart in each stratum. By default, each record.
        fpc: A column or a number: the sampling fraction if at most 1, else the stratum's PSU count.
        lonely_psu: For strata with one PSU: fail, remove, certainty, average, adjust or drop.
        replicate_weights: Columns of replicate weights, which then give the variance.
        replicate_method: bootstrap, jackknife (unstratified), jkn, jk2, brr, fay, sdr or other.
        replicate_scales: The multiplier of each squared deviation, in place of the method's.
        fay: Fay's factor.
        replicate_df: Degrees of freedom, in place of the method's.
    """

    _data: pd.DataFrame
    _roles: Roles
    _structure: Structure
    _weights: Array
    _origins: tuple[Origin, ...]
    _calibration: Calibration | None = None
    _scheme: replicates.Scheme | None = None
    _notes: tuple[Note, ...] = ()
    _deaths: pd.DataFrame | None = None  # a preset's file of deaths

    def __new__(cls, data: Any = None, *args: Any, **options: Any) -> "Design":
        if is_dask(data):
            from brassvar.sampling.partitioned import PartitionedDesign

            return super().__new__(PartitionedDesign)
        return super().__new__(cls)

    def __init__(
        self,
        data: Any,
        weight: str | None = None,
        strata: Columns | None = None,
        psu: Columns | None = None,
        fpc: str | float | None = None,
        lonely_psu: str = "fail",
        *,
        replicate_weights: Sequence[str] | None = None,
        replicate_method: str | None = None,
        replicate_scales: float | Sequence[float] | None = None,
        fay: float | None = None,
        replicate_df: float | None = None,
    ) -> None:
        rule = choose("lonely_psu", lonely_psu, LONELY_RULES)
        self._set(_roles=Roles(weight, as_list(strata), as_list(psu), fpc, rule))
        self._take(data)
        options = {
            "method": replicate_method,
            "scales": replicate_scales,
            "fay": fay,
            "df": replicate_df,
        }
        if replicate_weights is not None:
            self._supply(replicate_weights, **options)
        elif any(option is not None for option in options.values()):
            raise BrassvarError(
                "The replicate options describe replicate_weights=, which is not given. To build "
                "replicates from strata and PSUs, use design.with_replicates."
            )

    def _take(self, data: Any) -> None:
        data, roles = as_frame(data), self._roles
        weights = np.ones(len(data))
        if roles.weight is not None:
            weights = complete_numbers(data, roles.weight, "weight")
        structure = build_structure(data, roles.strata, roles.psu, roles.fpc, roles.lonely_psu)
        if roles.weight is None and structure.fraction.any():
            if not structure.fraction.all():
                raise BrassvarError(
                    "Without weight=, the weights are N / n from fpc=, which some strata lack. "
                    "Give weight=."
                )
            weights = 1 / structure.fraction[structure.stratum_of_record]
            self._set(_notes=(_WEIGHTS_FROM_FPC,))
        if roles.lonely_psu == "drop" and structure.lonely.any():
            weights = np.where(structure.lonely[structure.stratum_of_record], 0.0, weights)
        self._set(_data=data, _structure=structure, _weights=weights, _origins=(Origin(data),))

    def _supply(self, columns: Sequence[str], **options: Any) -> None:
        if self._roles.fpc is not None or self._roles.lonely_psu != "fail":
            raise BrassvarError(
                "Supplied replicate weights already hold the whole design, so fpc= and lonely_psu= "
                "would have no effect. Leave them out; replicate_scales= can carry a correction."
            )
        stratum = self._structure.stratum_of_record if self._roles.strata else None
        self._set(
            _scheme=supplied(self._data, self._weights, stratum, columns, **options),
            _structure=replace(self._structure, lonely_rule="remove"),
        )

    @property
    def data(self) -> pd.DataFrame:
        """The records. Changing the frame does not change the design."""
        return self._data.copy(deep=False)

    @property
    def columns(self) -> list[str]:
        return list(self._data.columns)

    @property
    def weights(self) -> pd.Series:
        """The weights in use, after any calibration."""
        return pd.Series(self._weights, self._data.index, name="weight", copy=True)

    def summary(self) -> dict[str, Any]:
        """Counts of records, strata and PSUs, the lonely strata, the weights' range and more."""
        return description.summary(self)

    def __repr__(self) -> str:
        return description.text(self.summary(), self._notes)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"

    def post_stratify(self, cell: Columns, totals: Totals = None) -> "Design":
        """Scale the weights in each cell to its total, and carry that into the variance.

        `totals` is a column name, a mapping from cell to total, or None if the weights are
        already post-stratified.
        """
        return self._calibrated("post-stratification", {tuple(as_list(cell)): totals})

    def rake(self, margins: Mapping[Any, Totals]) -> "Design":
        """Rake to several margins: a mapping from column(s) to totals as in `post_stratify`."""
        return self._calibrated("raking", margins)

    def calibrate(
        self,
        totals: Mapping[Any, Totals | float] | None = None,
        *,
        numeric: Columns | Mapping[str, float | None] = (),
    ) -> "Design":
        """Linear (GREG) calibration to margins as in `rake`, and to totals of numeric columns.

        `numeric` maps each numeric column to its total. For weights that arrive calibrated, map
        each categorical column to None and only list the numeric ones.
        """
        if isinstance(numeric, pd.Series) and numeric.dtype.kind in "iuf":
            numeric = dict(numeric)
        known = numeric if isinstance(numeric, Mapping) else dict.fromkeys(as_list(numeric))
        return self._calibrated("linear calibration", {} if totals is None else totals, known)

    def with_replicates(
        self, method: str, *, n: int | None = None, seed: int | None = None
    ) -> "Design":
        """Estimate variance by the "jackknife", or the "bootstrap" (n=500, seed=0 by default)."""
        self._need_strata("with_replicates")
        return self._changed(_scheme=replicates.generated(method, n, seed))

    def assign(self, **columns: Any) -> "Design":
        """Add columns, as `DataFrame.assign` does."""
        taken = [name for name in columns if has_column(self.columns, name)]
        if taken:
            raise BrassvarError(f"The data already has a column {listed(taken)}. Use a new name.")
        return self._changed(_data=self._data.assign(**columns))

    def merge_domains(self, column: str, mapping: Mapping[Any, Any], *, into: str) -> "Design":
        """Add the column `into`: `column`, with the values in `mapping` replaced."""
        return regrouping.merge_domains(self, column, mapping, into)

    def collapse_strata(self, mapping: Mapping[Any, Any]) -> "Design":
        """Move each stratum in `mapping` into another. Its PSUs stay distinct."""
        self._need_strata("collapse_strata")
        return regrouping.collapse_strata(self, mapping)

    @property
    def _df(self) -> float:
        df = self._structure.n_psus - len(self._structure.psus)
        return min(df, self._scheme.df) if isinstance(self._scheme, Supplied) else df

    def _changed(self, **values: object) -> "Design":
        design = copy.copy(self)
        design._set(**values)
        return design

    def _need_strata(self, action: str) -> None:
        if isinstance(self._scheme, Supplied):
            raise BrassvarError(
                f"{action} works from strata and PSUs. Build the design without replicate_weights=."
            )

    def _calibrated(
        self, method: str, totals: Mapping[Any, Any], numeric: Mapping[str, Any] | None = None
    ) -> "Design":
        if self._calibration:
            raise BrassvarError(
                f"The design already has a {self._calibration.method}, which another would undo. "
                "Start from the design before it (post_stratify=False for a preset) and give all "
                "the margins at once to rake or calibrate."
            )
        calibration = build_calibration(method, self._data, self._weights, totals, numeric or {})
        weights = calibration.weights()
        if negative := np.count_nonzero(weights < 0):
            warn(f"Calibration made {negative:,} weights negative. Raking keeps them positive.")
        return self._changed(_calibration=calibration, _weights=weights)

    def _prepare(self, request: Request, scope: Scope) -> measuring.Prepared:
        structure, unusable = self._structure, {}
        base = self._calibration.base if self._calibration else self._weights
        if base.min() == 0:
            if structure.lonely_rule == "drop":
                unusable[Reason.LONELY] = structure.lonely[structure.stratum_of_record]
            unusable[Reason.ZERO_WEIGHT] = base == 0
        self._refuse_declared_codes(scope)
        return measuring.prepare(self._data, request, scope, unusable)

    def _refuse_declared_codes(self, scope: Scope) -> None:
        roles = self._roles
        for name in (roles.weight, roles.fpc, *roles.strata, *roles.psu):
            if isinstance(name, str) and scope.codes.named_for(name):
                series = column(self._data, name, "design")
                unknown = scope.codes.blanked(series).isna().to_numpy()
                remedy = "Every record needs its weight, stratum and PSU: correct those records."
                refuse(series, unknown, "design", "holds a code that missing= declares", remedy)

    def _measure(self, request: Request, scope: Scope) -> Sample:
        structure, scheme = self._structure, self._scheme
        structure.refuse_lonely()
        prepared = self._prepare(request, scope)
        variance: Variance
        miss = 0.0
        if scope.engine == "reference":
            variance = reference = Reference(self, prepared.variables, prepared.layers)
            tally, miss = reference.tally, reference.calibration_miss
        else:
            tally, variance = measuring.run_engine(
                prepared, structure, self._weights, self._calibration, scheme
            )
        if scope.subset is None:
            variables = prepared.variables
            measuring.report(
                request,
                prepared.domains,
                bool(tally.records.any()),
                variables.excluded,
                variables.evidence,
            )
        evidence = prepared.variables.evidence
        sample = measuring.as_sample(prepared.domains, tally, variance, self._df, evidence)
        if isinstance(scheme, Supplied):
            one_psu = measuring.moved_as_one(prepared, scheme.pattern)
            sample = replace(sample, df=np.where(one_psu, 0, np.minimum(sample.df, scheme.df)))
        return replace(
            sample,
            origins=self._origins,
            calibration_miss=miss,
            unknown=prepared.unknown(),
            excluded=dict(prepared.variables.excluded),
            notes=(description.footnote(self), *self._notes),
            settings={
                "design": description.settings(self),
                "sources": self._data.attrs.get(SOURCES, []),
            },
        )
