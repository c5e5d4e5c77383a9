"""Surveys that date everything in their country's own calendar."""

import datetime

import numpy as np

from brassvar.columns import Array
from brassvar.notes import Note

GREGORIAN = "Gregorian", 0
# Each calendar's name, and the months that make its century-month codes Gregorian.
_ETHIOPIAN = "Ethiopian", 92
_AFGHAN = "Afghan", 255
_NEPALI = "Nepali", -681
_NEPALI_IN_TWO_DIGITS = "Nepali", 519
_THAI = "Thai", -543 * 12
# The Gregorian years of Ethiopia's fieldwork, by which a converted file is known.
_ETHIOPIAN_ROUNDS = {"ET4": (2000, 2005), "ET6": (2011,), "ET7": (2016, 2019)}
_FIRST_SURVEYS = 1980


def calendar_of(months: Array, code: str = "") -> tuple[str, int]:
    """From the months of interview and DHS's v000. A file that was converted is left as it is."""
    known = months[np.isfinite(months)]
    if len(known) == 0:
        return GREGORIAN
    month = float(np.median(known))

    def year(shift: int) -> int:
        return int(1900 + (month + shift - 1) // 12)

    def is_past(shift: int) -> bool:
        return _FIRST_SURVEYS <= year(shift) <= datetime.date.today().year

    if code.startswith("ET"):
        is_converted = year(0) in _ETHIOPIAN_ROUNDS.get(code, ())
        candidates = [] if is_converted else [_ETHIOPIAN]
    elif code.startswith("AF"):
        candidates = [_AFGHAN]
    elif is_past(0):
        candidates = []
    else:
        candidates = [_NEPALI, _THAI, *[_NEPALI_IN_TWO_DIGITS] * code.startswith("NP")]
    return next((calendar for calendar in candidates if is_past(calendar[1])), GREGORIAN)


def calendar_note(survey: str, shift: int) -> Note:
    return Note(
        "{} has dates in its country's calendar. They were moved by {:+} months, so all "
        "dates here are Gregorian.",
        survey,
        shift,
    )
