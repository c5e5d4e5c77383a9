"""Limits far above any real file, so that a wrong or hostile one is refused quickly."""

from brassvar.errors import BrassvarError

LONGEST_LINE = 2**20
MOST_COLUMNS = 50_000
LARGEST_LAYOUT = 2**24
# An archive may expand this many times, once it is past the allowance.
LARGEST_EXPANSION = 500
EXPANSION_ALLOWANCE = 2**26


def check_columns(name: str, count: int) -> None:
    if count > MOST_COLUMNS:
        raise BrassvarError(
            f"{name} has {count:,} columns; the limit is {MOST_COLUMNS:,}. Check that it has one "
            "record per line, or save only the columns you need."
        )


def check_line(name: str, length: int) -> None:
    if length > LONGEST_LINE:
        raise BrassvarError(
            f"{name} has a line longer than the limit of {LONGEST_LINE:,} bytes. Check that it is "
            "a text file with one record per line."
        )


def check_expansion(name: str, packed: int, unpacked: int) -> None:
    if unpacked > max(EXPANSION_ALLOWANCE, LARGEST_EXPANSION * packed):
        raise BrassvarError(
            f"{name} expands to more than {LARGEST_EXPANSION} times its size, which is the limit "
            "for an archive. If you trust it, unpack it and read the file inside."
        )
