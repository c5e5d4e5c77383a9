"""One fixed-width field of many records as numbers, a position at a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from brassvar.columns import Array

WIDEST = 18  # digits that an int64 holds
_SPACE, _ZERO, _POINT, _MINUS, _PLUS = b" 0.-+"


@dataclass(frozen=True)
class Decoded:
    values: Array
    blank: Array | None = None
    wrong: Array | None = None


def decode(chars: Array, decimals: int) -> Decoded:
    """`chars` is positions x records. A lone point is blank, as SAS writes it."""
    digits = chars - np.uint8(_ZERO)
    if digits.max(initial=0) < 10:
        return Decoded(_scaled(_joined(digits), decimals))
    is_digit, is_space = digits < 10, chars == _SPACE
    if (is_digit | is_space).all() and (is_digit[1:] >= is_digit[:-1]).all():  # right-aligned
        return Decoded(_scaled(_joined(digits * is_digit), decimals), ~is_digit[-1])
    return _decode_any(chars, digits, is_digit, decimals)


def _joined(digits: Array) -> Array:
    """Digits into pairs, pairs into fours and so on, each in the narrowest type that holds it."""
    parts, base = digits, 10
    for kind in (np.uint8, np.int16, np.int32, np.int64, np.int64):
        if len(parts) > 1:
            odd = len(parts) % 2
            paired = np.multiply(parts[odd::2], base, dtype=kind) + parts[odd + 1 :: 2]
            parts, base = np.vstack([parts[:1], paired]) if odd else paired, base**2
    width = len(digits)
    return np.asarray(parts[0], np.int16 if width < 5 else np.int32 if width < 10 else np.int64)


def _scaled(values: Array, decimals: int) -> Array:
    return values / 10.0**decimals if decimals else values


def _decode_any(chars: Array, digits: Array, is_digit: Array, decimals: int) -> Decoded:
    filled, is_point = chars != _SPACE, chars == _POINT
    is_sign = (chars == _MINUS) | (chars == _PLUS)
    opens = filled.copy()
    opens[1:] &= ~filled[:-1]
    has_digits = np.asarray(is_digit.any(axis=0))
    wrong = (
        (filled & ~is_digit & ~is_point & ~(is_sign & opens)).any(axis=0)
        | (opens.sum(axis=0) > 1)
        | (is_point.sum(axis=0) > 1)
        | (is_sign.any(axis=0) & ~has_digits)
    )
    values, places = np.zeros(chars.shape[1], np.int64), np.zeros(chars.shape[1], np.int64)
    has_point = np.zeros(chars.shape[1], bool)
    for digit, counts, point in zip(digits, is_digit, is_point, strict=True):
        values = np.where(counts, values * 10 + digit, values)
        places += counts & has_point
        has_point |= point
    values = np.where((chars == _MINUS).any(axis=0), -values, values)
    places = np.where(has_point, places, decimals)
    numbers = values / 10.0**places if decimals or places.any() else values
    return Decoded(numbers, ~has_digits, wrong)


def joined_blocks(blocks: list[Decoded], *, narrow: bool) -> Any:
    """One column. `narrow` keeps the smallest integer type that holds the field."""
    kind = np.result_type(*{block.values.dtype for block in blocks})
    kind = np.dtype(np.int64) if kind.kind == "i" and not narrow else kind
    values = np.concatenate([block.values for block in blocks], dtype=kind)
    if not any(block.blank is not None and block.blank.any() for block in blocks):
        return values
    blank = np.concatenate(
        [np.zeros(len(b.values), bool) if b.blank is None else b.blank for b in blocks]
    )
    if values.dtype.kind == "i":
        return pd.arrays.IntegerArray(values, blank)
    values[blank] = np.nan
    return values
