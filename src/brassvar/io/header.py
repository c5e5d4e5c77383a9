"""Finding the row of column names beneath any title."""

import re
from collections.abc import Sequence
from statistics import mode

from brassvar.columns import plain_name
from brassvar.errors import BrassvarError

ROWS_SEARCHED = 200
_NUMBER = re.compile(r"[+-]?[\d.,]*\d(?:[eE][+-]?\d+)?")


def find_header(name: str, rows: Sequence[Sequence[str]], wanted: Sequence[str] = ()) -> int:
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
    if all(map(_NUMBER.fullmatch, filled[header])) or (widest == 1 and _is_record(filled[header])):
        raise BrassvarError(
            f"{name} has no row of column names. Add one; or, if its fields are at fixed "
            "positions, give layout= (--layout) or a preset."
        )
    return header


def column_names(header: Sequence[str]) -> list[str]:
    return [cell.strip() or f"column_{place + 1}" for place, cell in enumerate(header)]


def _is_record(cells: list[str]) -> bool:
    return sum(map(str.isdigit, cells[0])) > 10
