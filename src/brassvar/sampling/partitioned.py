"""A design over a Dask DataFrame. Strata are independent, so whole strata are tallied apart."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from brassvar.columns import Array, find_name
from brassvar.errors import BrassvarError, Note
from brassvar.sampling import description, measuring
from brassvar.sampling.codes import combine
from brassvar.sampling.design import Design, Roles
from brassvar.sampling.domains import Domains
from brassvar.sampling.doubts import Evidence
from brassvar.sampling.kernel import tally_layers
from brassvar.sampling.origin import Origin
from brassvar.sampling.request import Request, Scope
from brassvar.sampling.sample import Sample, Spread, Statistic, cancelled, sandwich
from brassvar.sampling.selection import selected
from brassvar.sampling.structure import refuse_lonely_strata
from brassvar.sampling.tally import Reach, Tally, add_adjusted_strata
from brassvar.sampling.taylor import Taylor

_PARTITIONS_PROBED = 8


def _unsupported(what: str) -> NoReturn:
    raise BrassvarError(
        f"{what} is not available for a Dask DataFrame. Bring the columns and strata you need "
        "into memory with .compute(), and build the Design from that."
    )


@dataclass(frozen=True)
class _Part:
    domains: Domains
    tally: Tally
    unknown: Array
    excluded: Counter[str]
    evidence: Evidence
    n_strata: int
    n_psus: int
    lonely: list[object]
    notes: tuple[Note, ...]


class PartitionedDesign(Design):
    """What `Design` returns for a Dask DataFrame. Records are checked when an estimate is made."""

    def _take(self, data: Any) -> None:
        roles = self._roles
        if not roles.strata:
            _unsupported("A design without strata")
        strata = [find_name(data.columns, name, "stratum") for name in roles.strata]
        for role, name in [
            ("weight", roles.weight),
            ("fpc", roles.fpc),
            *(("PSU", p) for p in roles.psu),
        ]:
            if isinstance(name, str):
                find_name(data.columns, name, role)
        origin = Origin(token=data._name)
        self._set(_data=data, _by_stratum=data.shuffle(on=strata), _origins=(origin,))

    def _supply(self, *arguments: Any, **options: Any) -> None:
        _unsupported("Replication")

    def _calibrated(self, *arguments: Any, **options: Any) -> Design:
        _unsupported("Calibration")

    def _need_strata(self, action: str) -> None:
        _unsupported(action)

    def _changed(self, **values: object) -> Design:
        _unsupported("Changing a design")

    def merge_domains(self, *arguments: Any, **options: Any) -> Design:
        _unsupported("merge_domains")

    @property
    def weights(self) -> pd.Series:
        _unsupported("design.weights")

    def summary(self) -> dict[str, Any]:
        return {"partitions": self._data.npartitions, **description.settings(self)}

    def __repr__(self) -> str:
        return f"Design on a Dask DataFrame: {self.summary()}"

    def _measure(self, request: Request, scope: Scope) -> Sample:
        import dask

        if scope.engine != "fast":
            _unsupported("The reference engine")
        if not (scope.where is None or isinstance(scope.where, str) or callable(scope.where)):
            _unsupported("A mask as where=")
        partitions = vars(self)["_by_stratum"].to_delayed()
        job = _Job(self._roles, request, replace(scope, partitioned=len(partitions) > 1))
        if callable(scope.where):
            probes = dask.compute(*map(dask.delayed(job.probe), partitions[:_PARTITIONS_PROBED]))
            _refuse_summaries([probe for probe in probes if probe], scope)
        found = dask.compute(*map(dask.delayed(job.tally), partitions))
        parts = [part for part in found if part]
        partitions = [partition for partition, part in zip(partitions, found, strict=True) if part]
        if not parts:
            raise BrassvarError("The data has no records. Check its files and filters.")
        rule = self._roles.lonely_psu
        if rule == "fail":
            refuse_lonely_strata([name for part in parts for name in part.lonely])

        domains, places = _united([part.domains for part in parts])
        tally = Tally.zeros(len(domains), request.n_groups, len(request.measures))
        unknown = np.zeros(tally.records.shape, int)
        excluded: Counter[str] = Counter()
        evidence: Evidence = Counter()
        for part, place in zip(parts, places, strict=True):
            tally.add(part.tally, place)
            unknown[place] += part.unknown
            excluded.update(part.excluded)
            evidence.update(part.evidence)
        measuring.report(request, domains, bool(tally.records.any()), excluded, evidence)
        reach = Reach.of_records(tally)
        if rule == "adjust":
            add_adjusted_strata(tally, reach)
        variance = _OwnCovariance(tally, reach, job, partitions, places)
        n_strata, n_psus = sum(p.n_strata for p in parts), sum(p.n_psus for p in parts)
        english, portuguese = description.counts_in_words(n_strata, n_psus)
        return replace(
            measuring.as_sample(domains, tally, variance, n_psus - n_strata, evidence),
            origins=self._origins,
            unknown=unknown,
            excluded=dict(excluded),
            notes=(
                Note(f"Design: {english[0]}.", f"Plano amostral: {portuguese[0]}."),
                *parts[0].notes,
            ),
            settings={"design": description.settings(self), "sources": []},
        )


class _Job:
    """Tallies one partition on a worker. Not a dataclass, which Dask would take apart."""

    def __init__(self, roles: Roles, request: Request, scope: Scope) -> None:
        self.roles, self.request, self.scope = roles, request, scope

    def probe(self, data: pd.DataFrame) -> tuple[pd.DataFrame, Array] | None:
        """One stratum, and what `where` selects of it when it sees the whole partition."""
        if len(data) == 0:
            return None
        rows = Design(data, **vars(self.roles))._structure.stratum_of_record == 0
        return data[rows], selected(data, self.scope, Counter())[rows]

    def of_linearized(self, data: pd.DataFrame, jacobian: Array, domains: Array) -> Array:
        """The part of J V J' from this partition's strata that have two PSUs or more."""
        design = Design(data, **vars(self.roles))
        prepared = design._prepare(self.request, self.scope)
        structure = replace(design._structure, lonely_rule="remove")
        taylor = Taylor(structure, design._weights, prepared.variables, prepared.layers, None)
        return taylor.of_linearized(jacobian, domains)

    def tally(self, data: pd.DataFrame) -> _Part | None:
        if len(data) == 0:
            return None
        design = Design(data, **vars(self.roles))
        prepared, structure = design._prepare(self.request, self.scope), design._structure
        variables = prepared.variables
        return _Part(
            prepared.domains,
            tally_layers(structure, design._weights, variables, prepared.layers),
            prepared.unknown(),
            variables.excluded,
            variables.evidence,
            len(structure.psus),
            structure.n_psus,
            structure.names(structure.lonely),
            design._notes,
        )


def _refuse_summaries(probes: list[tuple[pd.DataFrame, Array]], scope: Scope) -> None:
    """A function of each record alone selects the same ones in any company."""
    if len(probes) > 1:
        together = pd.concat([rows for rows, _ in probes]), np.hstack([m for _, m in probes])
        for rows, mask in [*probes, together]:
            if not np.array_equal(selected(rows, scope, Counter()), mask):
                raise BrassvarError(
                    "The function given as where= depends on other records, and on a Dask "
                    "DataFrame it sees one partition at a time. Compute any mean or quantile "
                    "first, and use the number."
                )


def _united(parts: list[Domains]) -> tuple[Domains, list[Array]]:
    """All the partitions' domains, and where each partition's stand among them."""
    first = parts[0]
    filled = [part.keys for part in parts if len(part.keys)]
    if first.keys.shape[1] == 0 or not filled:
        return first, [np.arange(len(first))] * len(parts)
    stacked = pd.concat(filled, ignore_index=True)
    codes, keys = combine([stacked[name] for name in stacked])
    places = np.split(codes, np.cumsum([len(part.keys) for part in parts])[:-1])
    if first.has_total:
        places = [np.append(place, len(keys)) for place in places]
    return replace(first, keys=keys), places


@dataclass(frozen=True)
class _OwnCovariance:
    tally: Tally
    reach: Reach
    job: _Job
    partitions: list[Any]
    places: list[Array]  # where each partition's domains stand

    def within(self, statistic: Statistic) -> Spread:
        inflation = self.reach.inflation(self.job.roles.lonely_psu)[:, None, None]
        spread = sandwich(statistic, self.tally.covariance * inflation)
        lost = np.asarray(
            cancelled(statistic, spread.covariance, self.tally.covariance).any(axis=1)
        )
        if lost.any():
            spread.covariance[lost] = (self._again(statistic.jacobian, lost) * inflation)[lost]
        return spread

    def _again(self, jacobian: Array, lost: Array) -> Array:
        """A second pass for the domains where J V J' cancels."""
        import dask

        tasks, targets = [], []
        for partition, place in zip(self.partitions, self.places, strict=True):
            if len(own := np.flatnonzero(lost[place])):
                targets.append(place[own])
                tasks.append(
                    dask.delayed(self.job.of_linearized)(partition, jacobian[place[own]], own)
                )
        tally, count = self.tally, jacobian.shape[1]
        linearized = replace(
            tally,
            totals=np.einsum("dqk,dk->dq", jacobian, tally.totals),
            covariance=np.zeros((len(lost), count, count)),
            lonely_totals=np.einsum(
                "lqk,lk->lq", jacobian[tally.lonely_domain], tally.lonely_totals
            ),
        )
        for target, part in zip(targets, dask.compute(*tasks), strict=True):
            linearized.covariance[target] += part
        if self.job.roles.lonely_psu == "adjust":
            add_adjusted_strata(linearized, self.reach)
        return linearized.covariance

    def between(self, statistic: Statistic, first: Array, second: Array) -> Array:
        _unsupported("The covariance between domains")

    def by_stratum(self, statistic: Statistic, domain: int) -> None:
        return None
