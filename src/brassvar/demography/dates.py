"""Dates as users give them."""

import datetime
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

from brassvar.errors import BrassvarError

Date: TypeAlias = float | str | datetime.date


def decimal_year(value: Date, option: str) -> float:
    parsed = _parsed(value, option)
    if isinstance(parsed, float):
        return parsed
    days = datetime.date(parsed.year, 12, 31).timetuple().tm_yday
    return parsed.year + (parsed.timetuple().tm_yday - 0.5) / days


def survey_years(value: Date | Mapping[Any, Date] | None) -> float | dict[str, float] | None:
    """The option `survey_date`: one date, or one for each pooled survey."""
    if isinstance(value, Mapping):
        return {str(name): decimal_year(date, "survey_date") for name, date in value.items()}
    return None if value is None else decimal_year(value, "survey_date")


def years_between(first: Date, second: Date, option: str) -> float:
    start, end = _parsed(first, option), _parsed(second, option)
    if isinstance(start, float) or isinstance(end, float):
        return decimal_year(end, option) - decimal_year(start, option)
    return (end.toordinal() - start.toordinal()) / 365.25


def _parsed(value: Date, option: str) -> float | datetime.date:
    if isinstance(value, datetime.date):
        return value
    try:
        if isinstance(value, str) and (date := _written_date(value.strip(), option)):
            return date
        if 1000 < float(value) < 3000:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise BrassvarError(f"{option}: {value!r} is not a date. Write it as 2008-06-18 or 2008.46.")


def _written_date(text: str, option: str) -> datetime.date | None:
    """A month without a day is taken at its middle."""
    if found := re.fullmatch(r"(\d{4})[-/](\d\d?)(?:[-/](\d\d?))?", text):
        return datetime.date(int(found[1]), int(found[2]), int(found[3] or 15))
    if found := re.fullmatch(r"(\d\d?)[-/](\d{4})", text):
        return datetime.date(int(found[2]), int(found[1]), 15)
    if found := re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})", text):
        first, second, year = map(int, found.groups())
        if first != second and max(first, second) <= 12:
            raise BrassvarError(
                f"{option}: in {text!r} the day and the month could be swapped. Write the year, "
                f"the month and then the day: {year}-{second:02}-{first:02} or "
                f"{year}-{first:02}-{second:02}."
            )
        return datetime.date(year, min(first, second), max(first, second))
    return datetime.date.fromisoformat(text) if "-" in text else None


def calendar_month(text: str, option: str) -> datetime.date | None:
    """Any day of a month that is written out, or None."""
    try:
        return _written_date(text.strip(), option)
    except ValueError:
        return None
