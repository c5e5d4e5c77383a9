"""Reading one kind of a survey's files, raw or in any tabular form, under IBGE's names."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files as package_files
from typing import Any

import pandas as pd

from brassvar.columns import SOURCES, has_column, plain_name
from brassvar.errors import BrassvarError, listed
from brassvar.frames import as_frame
from brassvar.io.files import File, find_files, named_like
from brassvar.io.fixed_width.layout import Layout
from brassvar.io.fixed_width.layout_sources import as_layout
from brassvar.io.formats import read_file
from brassvar.io.options import Options
from brassvar.surveys.preset import Preset
from brassvar.surveys.raw import Raw

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab")


@cache
def _positions() -> pd.DataFrame:
    """From IBGE's dictionaries of each survey."""
    with (package_files(__package__) / "positions.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file)


def built_in_layout(preset: str, kind: str) -> Layout | None:
    rows = _positions()
    rows = rows[(rows["preset"] == preset) & (rows["file"] == kind)]
    return as_layout(rows) if len(rows) else None


def is_table(given: Any) -> bool:
    return isinstance(given, pd.DataFrame) or hasattr(given, "__arrow_c_stream__")


def pick(preset: Preset, kind: str, given: Any, *, by_name: bool = False) -> list[Any]:
    """The files of this kind. Names matter only in a folder or archive that holds other kinds."""
    if is_table(given):
        return [] if by_name else [given]
    several = isinstance(given, list | tuple)
    files: list[File] = []
    for path in given if several else [given]:
        found = find_files(path)
        named = named_like(found, preset.files[kind].name_pattern)
        if by_name:
            files += named if len(found) > 1 else []
        else:
            files += named or found
    return files


@dataclass(frozen=True)
class SurveyFiles:
    preset: Preset
    kind: str
    layout: Any
    options: Options
    extra: Sequence[str]  # more variables to read, where the file has them

    def read(self, files: list[Any]) -> Iterator[Raw]:
        variables = self.preset.files[self.kind]
        wanted = [*variables.required, *variables.optional, *self.preset.aliases, *self.extra]
        options, layout = replace(self.options, required=(), optional=wanted), self._layout()
        for file in files:
            name = file.name if isinstance(file, File) else f"The table of {self.kind}"
            try:
                data = self._read(file, options, layout)
            except BrassvarError as error:
                raise BrassvarError(
                    f"{error} (Read as {self.kind} of {self.preset.name}.)"
                ) from error
            for other, usual in self.preset.aliases.items():
                if not has_column(data.columns, usual):
                    data = data.rename(
                        columns={c: usual for c in data if plain_name(c) == other.lower()}
                    )
            if absent := [v for v in variables.required if not has_column(data.columns, v)]:
                raise BrassvarError(
                    f"{name} does not fit the preset {self.preset.name}: it lacks "
                    f"{listed(absent)}. Check that it is the file of {self.kind}, with the "
                    "survey's own variable names."
                )
            yield Raw(data, name, self.preset.name)

    def _read(self, file: Any, options: Options, layout: Layout | None) -> pd.DataFrame:
        if not isinstance(file, File):
            return as_frame(file)
        fixed = layout if layout and self._is_fixed_width(file) else None
        data = read_file(file, options, fixed, narrow=True)
        data.index += 1  # so that messages point at the record as an editor counts it
        if fixed and fixed.source:
            data.attrs[SOURCES].append(fixed.source)
        return data

    def _is_fixed_width(self, file: File) -> bool:
        if not file.is_text or file.suffix in _TABLE_SUFFIXES:
            return False
        words = set(re.findall(rb"[a-z]\w+", file.head().replace(b"\0", b"").lower()))
        return not any(
            name.lower().encode() in words for name in self.preset.files[self.kind].required
        )

    def _layout(self) -> Layout | None:
        """The user's positions, if any, with what the preset knows about its own variables."""
        built_in = built_in_layout(self.preset.name, self.kind)
        if self.layout is None:
            return built_in
        own = as_layout(self.layout)
        known = {plain_name(field.name): field for field in (built_in.fields if built_in else ())}
        fields = []
        for field in own.fields:
            usual = known.get(plain_name(self.preset.aliases.get(field.name.upper(), field.name)))
            if usual:
                # IBGE declares some numbers as text, without their implied decimals.
                decimals = usual.decimals if field.text else field.decimals
                field = replace(field, text=False, decimals=decimals)
            fields.append(field)
        return replace(own, fields=tuple(fields))
