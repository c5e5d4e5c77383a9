"""Which sample a result came from, so that it is never taken as independent of itself."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product

import pandas as pd

from brassvar.errors import warn


@dataclass(frozen=True, eq=False)
class Origin:
    """Shared by a design and all that is made from it, in any process."""

    data: pd.DataFrame | None = None
    token: str = field(default_factory=lambda: uuid.uuid4().hex)


def share_a_sample(ours: Sequence[Origin], theirs: Sequence[Origin]) -> bool:
    pairs = list(product(ours, theirs))
    if any(a.token == b.token for a, b in pairs):
        return True
    if any(_same_records(a.data, b.data) for a, b in pairs):
        warn(
            "The two designs hold the same records, but are taken as independent samples. Use one "
            "design, and put the groups in one result with by=."
        )
    return False


def _same_records(a: pd.DataFrame | None, b: pd.DataFrame | None) -> bool:
    if a is None or b is None or len(a) != len(b):
        return False
    shared = a.columns.intersection(b.columns)
    return len(shared) > 0 and bool(a[shared].equals(b[shared]))
