"""From a request to a Sample: select and check the records, then run an engine."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from brassvar.columns import Array
from brassvar.errors import BrassvarError, counted, warn
from brassvar.sampling.calibration import Calibration
from brassvar.sampling.domains import Domains, Layer, split, warn_of_look_alikes
from brassvar.sampling.doubts import Evidence, Seen, doubts
from brassvar.sampling.jackknife import SparseJackknife
from brassvar.sampling.numbers import common_unit
from brassvar.sampling.replicates import Jackknife, Scheme
from brassvar.sampling.replication import WholeReplicates
from brassvar.sampling.request import Request, Scope
from brassvar.sampling.sample import Sample, Variance
from brassvar.sampling.selection import selected
from brassvar.sampling.structure import Structure
from brassvar.sampling.supplied import Supplied
from brassvar.sampling.tally import Tally
from brassvar.sampling.taylor import Taylor
from brassvar.sampling.variables import Reason, Variables, extract


@dataclass(frozen=True)
class Prepared:
    domains: Domains
    layers: list[Layer]
    variables: Variables

    def unknown(self) -> Array:
        """Records left out for their answers, by domain and band."""
        n_groups, counts = self.variables.n_groups, []
        for layer in self.layers:
            slot = (
                layer.codes[self.variables.unknown] + 1
            ) * n_groups + self.variables.unknown_group
            counts.append(np.bincount(slot, None, (layer.size + 1) * n_groups)[n_groups:])
        return np.concatenate(counts).reshape(-1, n_groups)


def moved_as_one(prepared: Prepared, pattern: Array) -> Array:
    """The domains whose records every replicate reweights alike, as it would one PSU's."""
    used, found = prepared.variables.group >= 0, []
    for layer in prepared.layers:
        kinds = pd.Series(pattern[used]).groupby(layer.codes[used]).nunique()
        found.append(kinds.reindex(range(layer.size)).to_numpy() == 1)
    return np.concatenate(found)


def prepare(
    data: pd.DataFrame,
    request: Request,
    scope: Scope,
    unusable: dict[Reason, Array],
    *,
    tabulated: bool = False,
) -> Prepared:
    scope.codes.check_columns(data)
    evidence: Evidence = Counter()
    active = selected(data, scope, evidence)
    domains, layers = split(data, scope, active, len(request.names), evidence)
    excluded: Counter[str] = Counter()
    for reason, rows in unusable.items():
        excluded[reason.value] = int(np.count_nonzero(rows & active))
        active &= ~rows
    variables = extract(data, request, scope, active, tabulated=tabulated)
    if scope.subset is None and layers[0].codes.min() < 0:
        homeless = (layers[0].codes < 0) & (variables.group >= 0)
        excluded[Reason.NO_DOMAIN.value] = int(np.count_nonzero(homeless))
        if tabulated and homeless.any():
            variables.left_out[Reason.NO_DOMAIN.value] = homeless
    if request.any_unit:
        used = np.concatenate([v[variables.group >= 0] for v in variables.values if v is not None])
        if used.any():
            evidence[Seen.UNIT, common_unit(used.astype(float))] = 1
    variables.evidence.update(evidence)
    return Prepared(domains, layers, replace(variables, excluded=excluded + variables.excluded))


def report(
    request: Request,
    domains: Domains,
    used: bool,
    excluded: Counter[str],
    evidence: Evidence,
    left_out: str = "",
) -> None:
    """Warn about doubtful domains and records left out, and stop if none is left."""
    reasons = ", ".join(f"{reason}: {count:,}" for reason, count in excluded.items())
    if not used:
        bands = request.bands
        span = f" with {bands.role} in {bands.names[0]} to {bands.names[-1]}" if bands else ""
        why = f" ({reasons})" if reasons else ""
        raise BrassvarError(
            f"There is no usable record{span}{why}. Check where=, by=, missing= and that the "
            f"columns hold what their roles need. {' '.join(doubts(evidence))}".strip()
        )
    for name in domains.keys:
        warn_of_look_alikes(domains.keys[name])
    for message in doubts(evidence):
        warn(message)
    if excluded or left_out:
        warn(left_out or f"{counted(excluded.total(), 'record')} left out ({reasons}).")


def run_engine(
    prepared: Prepared,
    structure: Structure,
    weights: Array,
    calibration: Calibration | None,
    scheme: Scheme | None,
) -> tuple[Tally, Variance]:
    variables, layers = prepared.variables, prepared.layers

    taylor = Taylor(structure, weights, variables, layers, calibration)
    if scheme is None:
        return taylor.tally, taylor
    lonely = replace(taylor, structure=replace(structure, lonely_only=True))
    if isinstance(scheme, Jackknife) and not calibration:
        return lonely.tally, SparseJackknife(lonely, taylor)
    return lonely.tally, WholeReplicates(
        lonely, None if isinstance(scheme, Supplied) else taylor, scheme
    )


def as_sample(
    domains: Domains, tally: Tally, variance: Variance, design_df: float, evidence: Evidence
) -> Sample:
    records, unweighted = np.tile(tally.records, tally.squares.shape[2]), tally.unweighted
    if units := [key[1] for key in evidence if key[0] == Seen.UNIT]:
        unit = min(units) and common_unit(np.array(units))
        unweighted = unweighted / unit if unit else records
    return Sample(
        domains,
        tally.totals,
        unweighted,
        records=records,
        enumerated=(tally.sampled_strata == 0)
        & np.isclose(tally.weight, tally.records.sum(axis=1)),
        bands=np.arange(tally.totals.shape[1]) % tally.records.shape[1],
        df=tally.psus - tally.strata,
        variance=variance,
        design_df=design_df,
        tally=tally,
    )
