"""The totals of a Dask design. Strata are independent, so each partition is summed apart."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from brassvar.answers.checking import report_doubts
from brassvar.answers.codes import combine
from brassvar.answers.domains import Domains
from brassvar.answers.doubts import Evidence
from brassvar.answers.request import Request, Scope
from brassvar.answers.selection import selected
from brassvar.columns import Array
from brassvar.design import description
from brassvar.design.description import Roles
from brassvar.design.design import Design, PartitionedDesign, not_on_dask
from brassvar.errors import BrassvarError, Note
from brassvar.variance import lonely_psus
from brassvar.variance.design_totals import answers_of, from_moments
from brassvar.variance.estimated_totals import (
    Covariances,
    EstimatedTotals,
    Statistic,
    cancelled,
    sandwich,
)
from brassvar.variance.linearization import Linearization
from brassvar.variance.lonely_psus import LonelyStrata
from brassvar.variance.moments import Moments
from brassvar.variance.ultimate_cluster import domain_moments

_PARTITIONS_PROBED = 8


@dataclass(frozen=True)
class _Part:
    domains: Domains
    moments: Moments
    unknown: Array
    excluded: Counter[str]
    evidence: Evidence
    n_strata: int
    n_psus: int
    lonely: list[object]
    notes: tuple[Note, ...]


def partitioned_totals(
    design: PartitionedDesign, request: Request, scope: Scope
) -> EstimatedTotals:
    import dask

    if scope.engine != "fast":
        not_on_dask("The reference engine")
    if not (scope.where is None or isinstance(scope.where, str) or callable(scope.where)):
        not_on_dask("A mask as where=")
    partitions = design._by_stratum.to_delayed()
    job = _Job(design._roles, request, replace(scope, partitioned=len(partitions) > 1))
    if callable(scope.where):
        probes = dask.compute(*map(dask.delayed(job.probe), partitions[:_PARTITIONS_PROBED]))
        _refuse_summaries([probe for probe in probes if probe], scope)
    found = dask.compute(*map(dask.delayed(job.moments), partitions))
    parts = [part for part in found if part]
    partitions = [partition for partition, part in zip(partitions, found, strict=True) if part]
    if not parts:
        raise BrassvarError("The data has no records. Check its files and filters.")
    rule = design._roles.lonely_psu
    lonely_psus.refuse(rule, [name for part in parts for name in part.lonely])

    domains, places = _united([part.domains for part in parts])
    moments = Moments.zeros(len(domains), request.n_groups, len(request.measures))
    unknown = np.zeros(moments.records.shape)
    excluded: Counter[str] = Counter()
    evidence: Evidence = Counter()
    for part, place in zip(parts, places, strict=True):
        moments.add(part.moments, place)
        unknown[place] += part.unknown
        excluded.update(part.excluded)
        evidence.update(part.evidence)
    report_doubts(request, domains, bool(moments.records.any()), excluded, evidence)
    lonely = LonelyStrata.of(rule, moments)
    lonely.add_to(moments)
    variance = _OwnCovariance(moments, lonely, job, partitions, places)
    n_strata, n_psus = sum(p.n_strata for p in parts), sum(p.n_psus for p in parts)
    english, portuguese = description.counts_in_words(n_strata, n_psus)
    return replace(
        from_moments(domains, moments, variance, n_psus - n_strata, evidence),
        origins=design._origins,
        unknown=unknown,
        excluded=dict(excluded),
        notes=(
            Note(f"Design: {english[0]}.", f"Plano amostral: {portuguese[0]}."),
            *parts[0].notes,
        ),
        settings={"design": description.settings(design), "sources": [], "partitioned": True},
    )


class _Job:
    """Sums one partition on a worker. Not a dataclass, which Dask would take apart."""

    def __init__(self, roles: Roles, request: Request, scope: Scope) -> None:
        self.roles, self.request, self.scope = roles, request, scope

    def probe(self, data: pd.DataFrame) -> tuple[pd.DataFrame, Array] | None:
        """One stratum, and what `where` selects of it when it sees the whole partition."""
        if len(data) == 0:
            return None
        rows = Design(data, **vars(self.roles))._clusters.stratum_of_record == 0
        return data[rows], selected(data, self.scope, Counter())[rows]

    def of_linearized(self, data: pd.DataFrame, jacobian: Array, domains: Array) -> Array:
        """The part of J V J' from this partition's strata that have two PSUs or more."""
        design = Design(data, **vars(self.roles))
        answers = answers_of(design, self.request, self.scope)
        clusters = replace(design._clusters, lonely_rule="remove")
        linearization = Linearization(
            clusters, design._weights, answers.variables, answers.codings, None
        )
        return linearization.of_linearized(jacobian, domains)

    def moments(self, data: pd.DataFrame) -> _Part | None:
        if len(data) == 0:
            return None
        design = Design(data, **vars(self.roles))
        answers, clusters = answers_of(design, self.request, self.scope), design._clusters
        variables = answers.variables
        return _Part(
            answers.domains,
            domain_moments(clusters, design._weights, variables, answers.codings),
            answers.unknown(),
            variables.excluded,
            variables.evidence,
            len(clusters.psus),
            clusters.n_sampled,
            clusters.names(clusters.lonely),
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
    moments: Moments
    lonely: LonelyStrata
    job: _Job
    partitions: list[Any]
    places: list[Array]  # where each partition's domains stand

    def within(self, statistic: Statistic) -> Covariances:
        inflation = self.lonely.factor[:, None, None]
        covariances = sandwich(statistic, self.moments.covariance * inflation)
        lost = np.asarray(
            cancelled(statistic, covariances.covariance, self.moments.covariance).any(axis=1)
        )
        if lost.any():
            covariances.covariance[lost] = (self._again(statistic.jacobian, lost) * inflation)[lost]
        return covariances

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
        moments, count = self.moments, jacobian.shape[1]
        linearized = replace(
            moments,
            totals=np.einsum("dqk,dk->dq", jacobian, moments.totals),
            covariance=np.zeros((len(lost), count, count)),
            lonely_totals=np.einsum(
                "lqk,lk->lq", jacobian[moments.lonely_domain], moments.lonely_totals
            ),
        )
        for target, part in zip(targets, dask.compute(*tasks), strict=True):
            linearized.covariance[target] += part
        self.lonely.add_to(linearized)
        return linearized.covariance

    def between(self, statistic: Statistic, first: Array, second: Array) -> Array:
        not_on_dask("The covariance between domains")

    def by_stratum(self, statistic: Statistic, domain: int) -> None:
        return None
