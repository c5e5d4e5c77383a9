"""What a survey module tells the loader."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from brassvar.errors import Note
from brassvar.surveys.raw import Raw

Recode = Callable[[Raw], dict[str, Any]]

STANDARD_COLUMNS = (
    "uf", "municipality", "stratum", "psu", "weight", "fpc", "post_stratum", "age", "female",
    "born", "dead", "born_male", "dead_male", "born_female", "dead_female", "births",
    "mother_alive", "all_women_factor",
)  # fmt: skip


@dataclass(frozen=True)
class FileKind:
    """One of a survey's files: persons, households or deaths."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    name_pattern: str = ""  # tells it from the other kinds in a folder or an archive


@dataclass(frozen=True)
class Preset:
    name: str
    design_text: str
    unverified: str
    files: Mapping[str, FileKind]
    recode: Recode
    design: Mapping[str, Any]  # arguments of Design
    join: Callable[[Raw, Raw], tuple[Raw, list[Note]]] | None = None  # persons and households
    recode_deaths: Recode | None = None
    # Columns that need all the files at once.
    finish: Callable[[pd.DataFrame], dict[str, Any]] | None = None
    aliases: Mapping[str, str] = field(default_factory=dict)  # other names of variables
    notes: tuple[Note, ...] = ()
