"""Finding the row of column names beneath any title."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from statistics import mode

from brassvar.columns import means_total, means_unknown, plain_name, sex_of
from brassvar.errors import BrassvarError
from brassvar.io.tables import exports

ROWS_SEARCHED = 200
_SHORT_LABELS = {"m": "male", "f": "female", "both": "", "all": "", "ambos": ""}
_NUMBER = re.compile(r"[+-]?[\d.,]*\d(?:[eE][+-]?\d+)?")


def header_of(
    name: str, rows: Sequence[Sequence[str]], wanted: Sequence[str]
) -> tuple[int, list[str]]:
    """The header's last row, and its names."""
    stacked = exports.stacked_header(rows)
    if stacked is None:
        return _whole_header(rows, _find_header(name, rows, wanted))
    last = stacked[0]
    in_two_rows = not any(cell.strip() for cell in rows[last - 2][1:]) if last > 1 else True
    return last, (in_two_rows and _joined(rows[last - 1], rows[last])) or stacked[1]


def _find_header(name: str, rows: Sequence[Sequence[str]], wanted: Sequence[str] = ()) -> int:
    filled = [[cell.strip() for cell in row if cell.strip()] for row in rows]
    widest = max(map(len, filled), default=0)
    if widest == 0:
        raise BrassvarError(f"{name} is empty. Check that it was saved or copied whole.")
    full = [place for place, cells in enumerate(filled) if 2 * len(cells) > widest]
    names = {plain_name(column) for column in wanted}
    hits = [len(names & {plain_name(cell) for cell in cells}) for cells in filled]
    if max(hits) > 1:
        return hits.index(max(hits))
    # Of the rows above the first that holds numbers, the fullest has the names.
    # A title such as "Women, 2008" holds one too, but has fewer fields than a record.
    usual = mode(len(rows[place]) for place in reversed(full))
    records = (place for place in full if len(rows[place]) >= usual)
    first_data = next((p for p in records if any(map(_NUMBER.fullmatch, filled[p]))), len(rows))
    above = [place for place in full if place < first_data]
    header = max(above, key=lambda place: len(filled[place]), default=full[0])
    numbers_only = all(map(_NUMBER.fullmatch, filled[header]))
    if (numbers_only and not exports.is_row_of_years(rows[header])) or (
        widest == 1 and _is_record(filled[header])
    ):
        raise BrassvarError(
            f"{name} has no row of column names. Add one; or, if its fields are at fixed "
            "positions, give layout= (--layout) or a preset."
        )
    return header


def _whole_header(rows: Sequence[Sequence[str]], place: int) -> tuple[int, list[str]]:
    """The header's last row and its names, where Born may stand over Male and Female."""
    for top in (place, place - 1):
        if 0 <= top < len(rows) - 2 and (names := _joined(rows[top], rows[top + 1])):
            return top + 1, names
    return place, list(rows[place])


def _joined(top: Sequence[str], bottom: Sequence[str]) -> list[str] | None:
    pairs = [(a.strip(), b.strip()) for a, b in zip_longest(top, bottom, fillvalue="")]
    below = [b for _, b in pairs if b]
    numbers = [b for b in below if _NUMBER.fullmatch(b)]
    counts_children = numbers == [str(k) for k in range(max(len(numbers), 3))]
    if any(_NUMBER.fullmatch(a) for a, _ in pairs) or (numbers and not counts_children):
        return None
    spans = any(a and b and d and c in ("", a) for (a, b), (c, d) in pairwise(pairs))
    if not (spans and (len(set(below)) < len(below) or any(a and not b for a, b in pairs))):
        return None
    names, over = [], ""
    for a, b in pairs:
        over = a or over
        if not b or not over or b[0].isdigit() or means_unknown(b):
            names.append(b or a)
        else:
            part = "" if means_total(b) else sex_of(b) or _SHORT_LABELS.get(b.lower(), b.casefold())
            names.append("_".join(filter(None, [over.casefold(), part])))
    return names


def column_names(header: Sequence[str]) -> list[str]:
    return [cell.strip() or f"column_{place + 1}" for place, cell in enumerate(header)]


def _is_record(cells: list[str]) -> bool:
    return sum(map(str.isdigit, cells[0])) > 10
