"""Matching a result's domains to the rows of another table, such as covariates or shapes."""

import re
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from brassvar.answers.domains import Domains
from brassvar.columns import Array
from brassvar.errors import warn


def rows_of(domains: Domains, other: pd.DataFrame) -> tuple[Array, list[Any]]:
    """The domain (or -1) and the key of each row of `other`, which has some of the by columns."""
    count = len(domains.keys)
    pairs = [
        _comparable(domains.keys[name], domains.labelled[name][:count], other[name])
        for name in other
    ]
    ours, theirs = (list(zip(*side, strict=True)) for side in zip(*pairs, strict=True))
    places = {key: place for place, key in enumerate(ours)}
    return np.array([places.get(key, -1) for key in theirs], int), theirs


def _comparable(
    codes: pd.Series, labels: pd.Series, other: pd.Series
) -> tuple[list[str], list[str]]:
    """As codes or as labels, whichever the other table uses."""
    ours, theirs = _plain(codes), _plain(other)
    if set(ours) & set(theirs):
        return ours, theirs
    lengths = [{len(key) if key.isdecimal() else 0 for key in keys} for keys in (ours, theirs)]
    if lengths in ([{6}, {7}], [{7}, {6}]):
        short = [key[:6] for key in ours], [key[:6] for key in theirs]
        if len(set(short[0])) == len(set(ours)) and set(short[0]) & set(short[1]):
            warn(
                f"{codes.name!r} has six digits in one table and seven in the other. They are "
                "matched as IBGE's municipality codes, without the check digit."
            )
            return short
    return _plain(labels), theirs


def _plain(values: pd.Series) -> list[str]:
    """1, 1.0 and "01" are one code. Accents may tell two places apart, so they stay."""
    return [
        re.sub(r"^0*(\d+?)(?:\.0+)?$", r"\1", normalize("NFC", str(v)).strip().casefold())
        for v in values.tolist()
    ]
