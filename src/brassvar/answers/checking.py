"""From a request to checked answers: select the records, find their domains, read them."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from brassvar.answers.domains import DomainCoding, Domains, split, warn_of_look_alikes
from brassvar.answers.doubts import Evidence, Seen, doubts
from brassvar.answers.numbers import common_unit
from brassvar.answers.request import Request, Scope
from brassvar.answers.selection import selected
from brassvar.answers.variables import Reason, Variables, extract
from brassvar.columns import Array
from brassvar.errors import BrassvarError, counted, warn


@dataclass(frozen=True)
class Answers:
    domains: Domains
    codings: list[DomainCoding]
    variables: Variables

    def unknown(self) -> Array:
        """Records left out for their answers, by domain and band."""
        n_groups, counts = self.variables.n_groups, []
        for coding in self.codings:
            slot = (
                coding.codes[self.variables.unknown] + 1
            ) * n_groups + self.variables.unknown_group
            counts.append(np.bincount(slot, None, (coding.size + 1) * n_groups)[n_groups:])
        return np.concatenate(counts).reshape(-1, n_groups)


def check_answers(
    data: pd.DataFrame,
    request: Request,
    scope: Scope,
    unusable: dict[Reason, Array],
    *,
    tabulated: bool = False,
) -> Answers:
    scope.codes.check_columns(data)
    evidence: Evidence = Counter()
    active = selected(data, scope, evidence)
    domains, codings = split(data, scope, active, len(request.names), evidence)
    excluded: Counter[str] = Counter()
    for reason, rows in unusable.items():
        excluded[reason.value] = int(np.count_nonzero(rows & active))
        active &= ~rows
    variables = extract(data, request, scope, active, tabulated=tabulated)
    if scope.subset is None and codings[0].codes.min() < 0:
        homeless = (codings[0].codes < 0) & (variables.group >= 0)
        excluded[Reason.NO_DOMAIN.value] = int(np.count_nonzero(homeless))
        if tabulated and homeless.any():
            variables.left_out[Reason.NO_DOMAIN.value] = homeless
    if request.any_unit:
        used = np.concatenate([v[variables.group >= 0] for v in variables.values if v is not None])
        if used.any():
            evidence[Seen.UNIT, common_unit(used.astype(float))] = 1
    variables.evidence.update(evidence)
    return Answers(domains, codings, replace(variables, excluded=excluded + variables.excluded))


def report_doubts(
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
