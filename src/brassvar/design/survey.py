"""What is known of a survey apart from its records."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Survey:
    """One round of fieldwork. A design has several if they were loaded together or pooled."""

    name: str
    is_census: bool | None = None
    date: float | None = None  # the reference date, or the mean date of interview
    date_is_approximate: bool = False
    deaths_date: float | None = None  # the middle of the year that its file of deaths covers
    strata: tuple[str, ...] = ()  # the variables crossed, if they are not the preset's usual ones
    pooled_as: str | None = None  # its name in `pool`
    calendar: str = "Gregorian"  # of the file; the design's dates are always Gregorian
    is_dhs: bool = False
