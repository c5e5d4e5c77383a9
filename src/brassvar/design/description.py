"""What a design consists of, as data and in words."""

import copy
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from brassvar.answers.variables import count_records
from brassvar.choices import LonelyPsu
from brassvar.columns import Array
from brassvar.design.calibration import Calibration
from brassvar.design.clusters import Clusters
from brassvar.design.origin import Origin
from brassvar.design.replicates import Bootstrap, Jackknife, Scheme
from brassvar.design.supplied import Supplied
from brassvar.design.survey import Survey
from brassvar.errors import counted, listed
from brassvar.frames import Immutable
from brassvar.notes import Note, joined, plural

_CALIBRATIONS = {
    "post-stratification": Note("post-stratification"),
    "raking": Note("raking"),
    "linear calibration": Note("linear calibration"),
}


@dataclass(frozen=True)
class Roles:
    """The columns that make the design."""

    weight: str | None
    strata: list[str]
    psu: list[str]
    fpc: str | float | None
    lonely_psu: LonelyPsu
    frequency: str | None = None


class Description(Immutable):
    """All that a design knows. `Design` builds it, and `variance` reads it."""

    _data: pd.DataFrame
    _roles: Roles
    _clusters: Clusters
    _weights: Array  # of each row: a record's weight times the frequency
    _frequency: Array | None = None
    _origins: tuple[Origin, ...]
    _calibration: Calibration | None = None
    _scheme: Scheme | None = None
    _notes: tuple[Note, ...] = ()
    _deaths: pd.DataFrame | None = None  # a preset's file of deaths
    _surveys: tuple[Survey, ...] = ()  # empty if nothing is known
    _survey_of_record: Array | None = None  # places in `_surveys`, if there are several
    _total_row: str = ""  # says that the last record looks like a row of totals
    _receipt: tuple[str, ...] = ()  # a line for each file that a preset read or left aside
    _replaceable: tuple[str, ...] = ()  # a preset's extra columns, whose names users may take

    def _changed(self, **values: object) -> Self:
        design = copy.copy(self)
        design._set(**values)
        return design

    @property
    def _df(self) -> float:
        df = self._clusters.n_sampled - len(self._clusters.psus)
        return min(df, self._scheme.df) if isinstance(self._scheme, Supplied) else df

    @property
    def _record_weights(self) -> Array:
        return self._weights if self._frequency is None else self._weights / self._frequency

    @property
    def _base_weights(self) -> Array:
        """Before any calibration."""
        return self._calibration.base if self._calibration else self._weights


def settings(design: Description) -> dict[str, Any]:
    calibration = design._calibration
    return {
        **vars(design._roles),
        "calibration": calibration and calibration_note(calibration.method, calibration.variables),
        "variance": _variance(design),
    }


def summary(design: Description) -> dict[str, Any]:
    clusters, weights = design._clusters, design._record_weights
    return {
        "records": count_records(np.ones(len(weights), bool), design._frequency),
        "n_strata": len(clusters.psus),
        "n_psus": clusters.n_sampled,
        "df": design._df,
        "lonely_strata": clusters.names(clusters.lonely),
        "weight_min": float(weights.min()),
        "weight_max": float(weights.max()),
        "weight_sum": float(design._weights.sum()),
        "zero_weights": count_records(weights == 0, design._frequency),
        **settings(design),
        "receipt": list(design._receipt),
        "surveys": [asdict(survey) for survey in design._surveys],
    }


def text(facts: dict[str, Any], notes: tuple[Note, ...]) -> str:
    weight, codes = facts["weight"] or "none", facts["lonely_strata"]
    lonely = (
        f"{len(codes):,}, with the code{'s' * (len(codes) > 1)} {listed(codes)}"
        if codes
        else "none"
    )
    strata = ", ".join(map(str, facts["strata"])) or "unstratified"
    lines = {
        "strata": f"{facts['n_strata']:,} ({strata})",
        "PSUs": f"{facts['n_psus']:,} ({', '.join(map(str, facts['psu'])) or 'each record'})",
        "weights": f"{facts['weight_min']:,.6g} to {facts['weight_max']:,.6g}, "
        f"sum {facts['weight_sum']:,.0f} ({weight})",
        "zero weights": facts["zero_weights"] or None,
        "fpc": facts["fpc"],
        "lonely strata": f"{lonely} (rule: {facts['lonely_psu']})",
        "calibration": facts["calibration"],
        "variance": f"{facts['variance']}, {facts['df']:,} df",
    }
    body = [f"  {name:<14}{value}" for name, value in lines.items() if value is not None]
    return "\n".join([f"Design of {counted(facts['records'], 'record')}", *body, *notes])


def footnote(design: Description) -> Note:
    clusters, parts = design._clusters, [_variance(design)]
    if not isinstance(design._scheme, Supplied):
        parts.insert(0, counts_in_words(len(clusters.psus), clusters.n_sampled))
        if count := int(clusters.lonely.sum()):
            lonely = plural(count, "{:,} lonely stratum", "{:,} lonely strata")
            parts.append(Note("{} ({})", lonely, clusters.lonely_rule))
    if design._roles.fpc is not None:
        parts.append(Note("finite population correction"))
    if design._calibration:
        parts.append(_CALIBRATIONS[design._calibration.method])
    return Note("Design: {}.", joined(parts, "; "))


def counts_in_words(n_strata: int, n_psus: int) -> Note:
    strata = plural(n_strata, "{:,} stratum", "{:,} strata")
    return joined([strata, plural(n_psus, "{:,} PSU", "{:,} PSUs")])


def calibration_note(method: str, margins: Sequence[str]) -> Note:
    return Note("{} on {}", _CALIBRATIONS[method], ", ".join(margins))


def _variance(design: Description) -> Note:
    scheme = design._scheme
    if isinstance(scheme, Jackknife):
        return Note("jackknife")
    if isinstance(scheme, Bootstrap):
        return Note("bootstrap ({} replicates, seed {})", scheme.count, scheme.seed)
    if isinstance(scheme, Supplied):
        count = len(scheme.weights)
        return Note("{} supplied replicate weights ({})", count, scheme.method)
    return Note("Taylor linearization")
