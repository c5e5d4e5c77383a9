"""Dates as users give them."""

import datetime
from typing import TypeAlias

from brassvar.errors import BrassvarError

Date: TypeAlias = float | str | datetime.date


def decimal_year(value: Date, option: str) -> float:
    parsed = _parsed(value, option)
    if isinstance(parsed, float):
        return parsed
    days = datetime.date(parsed.year, 12, 31).timetuple().tm_yday
    return parsed.year + (parsed.timetuple().tm_yday - 0.5) / days


def years_between(first: Date, second: Date, option: str) -> float:
    start, end = _parsed(first, option), _parsed(second, option)
    if isinstance(start, float) or isinstance(end, float):
        return decimal_year(end, option) - decimal_year(start, option)
    return (end.toordinal() - start.toordinal()) / 365.25


def _parsed(value: Date, option: str) -> float | datetime.date:
    if isinstance(value, datetime.date):
        return value
    try:
        if isinstance(value, str) and "-" in value:
            return datetime.date.fromisoformat(value)
        if 1000 < float(value) < 3000:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise BrassvarError(f"{option}: {value!r} is not a date. Write it as 2008-06-18 or 2008.46.")
