"""What to tell a user about impossible answers. Following it must give the right result."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from brassvar.answers.missing import SMALLEST_AGE_CODE, MissingCodes, holds
from brassvar.answers.numbers import as_numbers
from brassvar.columns import Array
from brassvar.errors import SHOWN, shell_flag

# No record has more children or deaths than this; larger values are codes such as 98 and 99.
LARGEST_COUNT = 40
# More impossible values than this are totals, not codes for "unknown".
_MOST_CODES = 4
# A plain list applies to every column of dates, and no date is as large as this.
_SMALLEST_DATE_CODE = 9000
_CODE = re.compile(r"-\d+|9+[5-9]|\D.*")
_EXCLUDE = "invalid='exclude' (--invalid exclude)"


def remedy(
    series: pd.Series,
    wrong: Array,
    valid: Sequence[tuple[pd.Series, Array]],
    declared: MissingCodes,
    hint: str,
    tabulated: bool,
) -> str:
    """`valid` is this column and the others read, each with its rows that are in order.

    There is a `hint` for dates and durations, whose values are wrong only beside other answers.
    """
    values = np.unique(as_numbers(series).values[wrong])
    found = series[wrong].drop_duplicates().head(SHOWN).tolist()
    codes = [int(c) if isinstance(c, float) and c.is_integer() else c for c in found]
    in_use = [(holds(own, as_numbers(own), codes) & rows).any() for own, rows in valid]
    are_codes = len(values) <= _MOST_CODES and all(_CODE.fullmatch(str(code)) for code in codes)
    if in_use[0] or (hint and not are_codes):
        return f"{hint} Correct the records, or leave them out with {_EXCLUDE}.".strip()
    if not tabulated and np.count_nonzero(values > LARGEST_COUNT) > _MOST_CODES:
        return (
            "If each row holds the totals of a group, name the column that counts its people: "
            "Tabulation(frame, count=...) (--count). Otherwise correct the records."
        )
    # A plain list would make the code unknown in every answer, and a small one not in ages at all.
    smallest = _SMALLEST_DATE_CODE if hint else SMALLEST_AGE_CODE
    small = any(isinstance(code, int | float) and 0 <= code < smallest for code in codes)
    if small or any(in_use) or declared.by_column:
        earlier = [*declared.by_column.items(), (None, declared.of_answers)]
        mapping: dict[Any, list[Any]] = {name: list(own) for name, own in earlier if own}
        argument = str({**mapping, series.name: [*mapping.get(series.name, ()), *codes]})
        flag = shell_flag("--missing", f"{series.name}={codes[0]}", *codes[1:])
    else:
        codes = [*declared.of_answers, *codes]
        argument, flag = str(codes), shell_flag("--missing", *codes)
    return (
        f'If that means "unknown", declare it with missing={argument} ({flag}). Otherwise correct '
        f"the records, or leave them out with {_EXCLUDE}."
    )
