"""The fast engine's one pass over the records: every domain's totals and their covariance.

Records are taken in blocks of whole strata. Within a block, a *segment* is a (domain, stratum)
pair and a *cell* a (domain, PSU) pair; only those that occur are ever stored. `reference` has
the same formula written for reading.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement, pairwise, product

import numpy as np

from brassvar.answers.codes import compact, run_starts
from brassvar.answers.domains import DomainCoding
from brassvar.answers.variables import Variables
from brassvar.columns import Array
from brassvar.design.clusters import Clusters
from brassvar.parallel import ordered_map
from brassvar.variance.group_sums import sum_outer, sum_rows
from brassvar.variance.moments import Moments

BLOCK_RECORDS = 65_536
# A sample of fewer blocks is faster on one thread, in blocks of a quarter the size.
_FEW_BLOCKS = 4
# Pairing records is the faster route while a record shares its PSU with about this many.
MOST_RECORDS_PAIRED = 4
# Sums of squares are trusted if subtracting the mean leaves this share: 12 of 16 digits survive.
LEAST_SHARE_LEFT = 1e-4


@dataclass(frozen=True)
class _Block:
    """The records used from some whole strata, in design order."""

    domains: Array  # the positions of the domains that occur here
    n_groups: int
    psu: Array  # by record
    group: Array
    segment: Array
    weight: Array
    values: list[Array | None]
    weighted: list[Array]
    frequency: Array | None  # the records that each row stands for
    copies: Array | None  # the same, if each of them is a PSU
    segment_domain: Array  # by segment
    segment_stratum: Array
    segment_psus: Array  # n
    segment_scale: Array  # (1 - f) n / (n - 1)


def domain_moments(
    clusters: Clusters, weights: Array, variables: Variables, codings: list[DomainCoding]
) -> Moments:
    moments = Moments.zeros(
        sum(coding.size for coding in codings), variables.n_groups, len(variables.values)
    )
    small = len(weights) < _FEW_BLOCKS * BLOCK_RECORDS
    first = 0
    for coding in codings:

        def work(
            strata: tuple[int, int], coding: DomainCoding = coding
        ) -> tuple[Moments, Array] | None:
            block = _read_block(clusters, weights, variables, coding, *strata)
            return (_block_moments(block, clusters), block.domains) if block else None

        blocks = _blocks(clusters, BLOCK_RECORDS // 4 if small else BLOCK_RECORDS)
        for result in map(work, blocks) if small else ordered_map(work, blocks):
            if result:
                moments.add(result[0], result[1] + first)
        first += coding.size
    return moments


def _blocks(clusters: Clusters, records: int) -> Iterator[tuple[int, int]]:
    cuts = np.flatnonzero(run_starts(clusters.offsets[:-1] // records))
    return pairwise([*cuts.tolist(), len(clusters.psus)])


def _read_block(
    clusters: Clusters,
    weights: Array,
    variables: Variables,
    coding: DomainCoding,
    first: int,
    last: int,
) -> _Block | None:
    span = slice(clusters.offsets[first], clusters.offsets[last])
    rows: Array | slice = span if clusters.order is None else clusters.order[span]
    group, domain = variables.group[rows], coding.codes[rows]
    psu = np.cumsum(clusters.opens_psu[span], dtype=np.int32)
    stratum = np.repeat(np.arange(last - first), np.diff(clusters.offsets[first : last + 1]))
    if min(group.min(), domain.min()) < 0:
        used = np.flatnonzero((group >= 0) & (domain >= 0))
        if len(used) == 0:
            return None
        rows = used + span.start if isinstance(rows, slice) else rows[used]
        group, domain, psu, stratum = group[used], domain[used], psu[used], stratum[used]
    segment, keys = compact(np.multiply(domain, last - first, dtype=np.int64) + stratum)
    segment_domain, domains = compact(keys // (last - first))
    strata = keys % (last - first) + first
    weight = weights[rows]
    values = [None if v is None else v[rows].astype(np.float64) for v in variables.values]
    weighted = [weight if v is None else weight * v for v in values]
    frequency = None if variables.frequency is None else variables.frequency[rows]
    return _Block(
        frequency=frequency,
        copies=None if clusters.copies is None else frequency,
        domains=domains,
        n_groups=variables.n_groups,
        psu=psu,
        group=group,
        segment=segment,
        weight=weight,
        values=values,
        weighted=weighted,
        segment_domain=segment_domain.astype(np.intp),
        segment_stratum=strata,
        segment_psus=clusters.sampled[strata],
        segment_scale=clusters.scale[strata],
    )


def _block_moments(block: _Block, clusters: Clusters) -> Moments:
    n_segments, n_measures = len(block.segment_domain), len(block.values)
    slot = np.multiply(block.segment, block.n_groups, dtype=np.intp) + block.group
    first_segments = np.flatnonzero(run_starts(block.segment_domain))

    def by_slot(values: Array | None) -> Array:
        return np.bincount(slot, values, n_segments * block.n_groups).reshape(n_segments, -1)

    def by_domain(values: Array) -> Array:
        return np.asarray(np.add.reduceat(values, first_segments))

    records = by_slot(block.frequency)
    sums = [by_slot(values) for values in block.weighted]
    segment_totals = np.hstack(sums)
    counted = [
        v if v is None or block.frequency is None else v * block.frequency for v in block.values
    ]
    unweighted = np.hstack([records if v is None else by_slot(v) for v in counted])
    squares = np.empty((n_segments, block.n_groups, n_measures, n_measures))
    for a, b in combinations_with_replacement(range(n_measures), 2):
        if block.values[a] is None or block.values[b] is None:
            square = sums[b if block.values[a] is None else a]
        else:
            square = by_slot(block.weighted[a] * block.values[b])
        squares[:, :, a, b] = squares[:, :, b, a] = square
    units = [s for s, values in zip(sums, block.values, strict=True) if values is None]
    weight = (units[0] if units else by_slot(block.weight)).sum(axis=1)

    covariances = _from_pairs(block, slot, segment_totals, by_domain(records).sum(axis=1))
    covariance, psus = covariances or _from_cells(block)
    lonely = clusters.lonely[block.segment_stratum]
    return Moments(
        totals=by_domain(segment_totals),
        covariance=covariance,
        unweighted=by_domain(unweighted),
        records=by_domain(records),
        weight=by_domain(weight),
        squares=by_domain(squares),
        psus=psus,
        strata=np.bincount(block.segment_domain),
        sampled_psus=by_domain(block.segment_psus),
        sampled_strata=by_domain((clusters.fraction[block.segment_stratum] < 1).astype(int)),
        lonely_domain=block.segment_domain[lonely],
        lonely_scale=1 - clusters.fraction[block.segment_stratum[lonely]],
        lonely_totals=segment_totals[lonely],
    )


def _from_cells(block: _Block) -> tuple[Array, Array]:
    """V as the sum of scale (t - mean)(t - mean)', and each domain's number of PSUs."""
    n_domains, n_segments = len(block.domains), len(block.segment_domain)
    cell, keys = compact(np.multiply(block.psu, n_segments, dtype=np.int64) + block.segment)
    segment = keys % n_segments
    slot = np.multiply(cell, block.n_groups, dtype=np.intp) + block.group
    size = len(keys) * block.n_groups
    totals = np.hstack([np.bincount(slot, z, size).reshape(len(keys), -1) for z in block.weighted])
    # The mean of the very same cell totals, so that equal PSUs deviate by exactly nothing.
    mean = sum_rows(totals, segment, n_segments) / block.segment_psus[:, None]
    domain = block.segment_domain[segment]
    copies = np.ones(len(keys)) if block.copies is None else np.bincount(cell, block.copies)
    deviations = totals / copies[:, None] - mean[segment]
    covariance = sum_outer(deviations, block.segment_scale[segment] * copies, domain, n_domains)
    # The stratum's PSUs without records in the domain have t = 0.
    empty = block.segment_psus - np.bincount(segment, copies, n_segments)
    covariance += sum_outer(mean, block.segment_scale * empty, block.segment_domain, n_domains)
    return covariance, np.bincount(domain, copies, n_domains)


def _from_pairs(
    block: _Block, slot: Array, segment_totals: Array, records: Array
) -> tuple[Array, Array] | None:
    """The same for small PSUs such as households, or None where this route does not serve.

    V = sum of scale (sum t t' - S S' / n), with S the segment's total. A record touches only m of
    the K totals, so sum t t' is cheaper as each record's own products plus those of each pair of
    records in one cell.
    """
    pairs = _pairs_in_cells(block) if block.frequency is None else None
    if pairs is None:
        return None
    left, right = pairs
    n_domains, n_groups, n_measures = len(block.domains), block.n_groups, len(block.weighted)
    n_segments, n_totals = segment_totals.shape
    products = np.empty((n_domains, n_measures, n_groups, n_measures, n_groups))
    segment = block.segment[left]
    domain = block.segment_domain[segment]
    pair_slot = (domain * n_groups + block.group[left]) * n_groups + block.group[right]
    scale = block.segment_scale[segment]
    lefts, rights = [scale * z[left] for z in block.weighted], [z[right] for z in block.weighted]
    for a, b in product(range(n_measures), repeat=2):
        summed = np.bincount(pair_slot, lefts[a] * rights[b], n_domains * n_groups**2)
        products[:, a, :, b, :] = summed.reshape(n_domains, n_groups, n_groups)
    products += products.transpose(0, 3, 4, 1, 2)

    first_segments, band = np.flatnonzero(run_starts(block.segment_domain)), np.arange(n_groups)
    for a, b in combinations_with_replacement(range(n_measures), 2):
        own = np.bincount(slot, block.weighted[a] * block.weighted[b], n_segments * n_groups)
        own = own.reshape(n_segments, n_groups) * block.segment_scale[:, None]
        own = np.add.reduceat(own, first_segments)
        products[:, a, band, b, band] += own
        if a != b:
            products[:, b, band, a, band] += own

    raw = products.reshape(n_domains, n_totals, n_totals)
    mean_scale = block.segment_scale / block.segment_psus
    covariance = raw - sum_outer(segment_totals, mean_scale, block.segment_domain, n_domains)
    if (covariance.diagonal(0, 1, 2) < LEAST_SHARE_LEFT * raw.diagonal(0, 1, 2)).any():
        return None
    follows_another = np.zeros(len(slot), bool)
    follows_another[right] = True
    repeats = np.bincount(block.segment_domain[block.segment[follows_another]], None, n_domains)
    return covariance, records - repeats


def _pairs_in_cells(block: _Block) -> tuple[Array, Array] | None:
    """Every pair of records in one cell, or None if there are too many."""
    psu = np.append(block.psu, -1)
    budget = len(psu) * (MOST_RECORDS_PAIRED - 1) // 2
    left = np.flatnonzero(psu[:-1] == psu[1:])
    if len(block.psu) > MOST_RECORDS_PAIRED * (len(block.psu) - len(left)):
        return None
    lefts, rights, lag = [left[:0]], [left[:0]], 1
    while len(left):
        budget -= len(left)
        if budget < 0:
            return None
        together = left[block.segment[left] == block.segment[left + lag]]
        lefts.append(together)
        rights.append(together + lag)
        lag += 1
        left = left[psu[left] == psu[left + lag]]
    return np.concatenate(lefts), np.concatenate(rights)
