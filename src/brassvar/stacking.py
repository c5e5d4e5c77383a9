"""Joining tables end to end, so that a code means the same in all of them."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from brassvar.columns import COLUMN_LABELS, DECIMAL, DETECTED, SOURCES, VALUE_LABELS, plain_name


def stack(frames: Sequence[pd.DataFrame], *, consume: bool = False) -> pd.DataFrame:
    """Names are matched in any case. `consume` empties the frames, to hold one copy of the data."""
    attrs = merged_attrs(frames)
    lengths = [len(frame) for frame in frames]
    places: dict[Any, dict[int, Any]] = {}
    for index, frame in enumerate(frames):
        free = {plain_name(name): name for name in places if name not in frame.columns}
        for name in frame.columns:
            places.setdefault(free.pop(plain_name(name), name), {})[index] = name
    columns = {}
    for name, own in places.items():
        take = pd.DataFrame.pop if consume else pd.DataFrame.__getitem__
        pieces = {index: take(frames[index], spelling) for index, spelling in own.items()}
        like = _nullable(next(iter(pieces.values())).iloc[:0])
        columns[name] = stack_column(
            [pieces[i] if i in own else like.reindex(range(n)) for i, n in enumerate(lengths)]
        )
    data = pd.DataFrame(columns, copy=False)
    data.attrs = attrs
    return data


def stack_column(pieces: Sequence[pd.Series]) -> pd.Series:
    """Where any piece is text, "01", "1" and 1 become one code."""
    kinds = {piece.dtype.kind for piece in pieces if piece.notna().any()}
    if "O" not in kinds or len(pieces) == 1:
        like = _nullable(next((p for p in pieces if p.notna().any()), pieces[0]).iloc[:0])
        # A piece with no values has no type of its own, and must not turn ids into floats.
        pieces = [p if p.notna().any() else like.reindex(range(len(p))) for p in pieces]
        return pd.concat(pieces, ignore_index=True)
    if all(isinstance(piece.dtype, pd.CategoricalDtype) for piece in pieces):
        whole = pd.concat(pieces, ignore_index=True)
        if isinstance(whole.dtype, pd.CategoricalDtype):
            return whole
    text = pd.concat([piece.convert_dtypes().astype("str") for piece in pieces], ignore_index=True)
    plain = text.str.replace(r"^0+(\d+)$", r"\1", regex=True)
    if kinds != {"O"} and plain.dropna().str.fullmatch(r"-?\d{1,18}").all():
        return plain.astype("Int64")
    return plain if plain.nunique() < text.nunique() else text


def merged_attrs(frames: Sequence[pd.DataFrame]) -> dict[str, Any]:
    attrs: dict[str, Any] = {VALUE_LABELS: {}, COLUMN_LABELS: {}, SOURCES: []}
    for frame in reversed(frames):
        for name, labels in frame.attrs.get(VALUE_LABELS, {}).items():
            attrs[VALUE_LABELS].setdefault(name, {}).update(labels)
        attrs[COLUMN_LABELS].update(frame.attrs.get(COLUMN_LABELS, {}))
        attrs[SOURCES] = list(dict.fromkeys([*frame.attrs.get(SOURCES, []), *attrs[SOURCES]]))
        attrs.update({key: frame.attrs[key] for key in (DECIMAL, DETECTED) if key in frame.attrs})
    return attrs


def _nullable(series: pd.Series) -> pd.Series:
    return series.convert_dtypes() if series.dtype.kind in "iub" else series
