"""Counts that may call for a warning. They add over partitions, and are judged at the end."""

from collections import Counter
from enum import Enum, auto
from typing import Any, TypeAlias

from brassvar.errors import counted, shell_flag


class Seen(Enum):
    BLANK = auto()  # a count that is blank
    BLANK_CELL = auto()  # in a table of totals
    ZERO = auto()  # the same count at 0
    COMPARED_WORD = auto()  # records that hold a word which `where` names
    LISTED_CODE = auto()  # a code of the plain `missing` list, in a `by` or `where` column
    LABELLED_UNKNOWN = auto()  # in a `where` column
    UNSELECTED = auto()  # by a function given as `where`
    UNIT = auto()  # of which the values are whole multiples; 0 if there is none


# The keys are a Seen, then the column and any value.
Evidence: TypeAlias = Counter[tuple[Any, ...]]


def warnings_from(evidence: Evidence) -> list[str]:
    messages = []
    for key, count in evidence.items():
        match key:
            case (Seen.BLANK, name) if count and not evidence[Seen.ZERO, name]:
                messages.append(
                    f"The column {name!r} is blank in {count:,} records, which are left out, and "
                    "no record used has a count of 0. If blank means none, parities and "
                    "proportions dead will be too high: say so with blank='zero' (--blank zero)."
                )
            case (Seen.BLANK_CELL, name, cells):
                messages.append(
                    f"The table's column {name!r} has no figure in {cells}, so the row is left "
                    "out. Type in the count, or 0 if there is none."
                )
            case (Seen.COMPARED_WORD, name, word) if not count:
                messages.append(
                    f"where= compares {name!r} with {word!r}, which no record has. Check its "
                    "spelling and case."
                )
            case (Seen.LISTED_CODE, name, code) if count:
                messages.append(
                    f"The column {name!r} of by= or where= holds {code!r} in "
                    f"{counted(count, 'record')}. A plain missing= list applies only to the "
                    "answers, so it counts as a value there. If it is unknown there too, name "
                    f"each column: missing={{{name!r}: [{code!r}], ...}} "
                    f"({shell_flag('--missing', f'{name}={code}')})."
                )
            case (Seen.LABELLED_UNKNOWN, name) if count:
                messages.append(
                    f"where= does not select the {counted(count, 'record')} whose {name!r} is "
                    "labelled as unknown."
                )
            case (Seen.UNSELECTED,) if not count:
                messages.append("The function given as where= selects every record. Check it.")
    return messages
