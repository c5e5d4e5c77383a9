"""The user's own title, source line and names of domains."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from brassvar.answers.keys import rows_of
from brassvar.columns import find_name
from brassvar.errors import BrassvarError, listed, warn
from brassvar.inference.rows import Rows
from brassvar.notes import Note, Topic, apart_from, verbatim


def described(rows: Rows, title: str | None, source: str | None, names: Any) -> Rows:
    if title is not None:
        shown = Note("{} (model-based)", str(title)) if rows.model_based else verbatim(title)
        rows = replace(rows, title=shown, settings={"measure": rows.title, **rows.settings})
    if source is not None:
        line = Note(
            "Source: {}", re.sub(r"^(?:Source|Fonte):\s*", "", str(source)), topic=Topic.SOURCE
        )
        rows = replace(rows, notes=(*apart_from(rows.notes, Topic.SOURCE), line))
    return rows if names is None else _named(rows, names)


def _named(rows: Rows, names: Any) -> Rows:
    domains = rows.domains
    columns = [name for name in domains.keys if not str(name).startswith("versus_")]
    names = dict(names.items()) if isinstance(names, Mapping | pd.Series) else {}
    nested = all(isinstance(own, Mapping | pd.Series) for own in names.values())
    if not names or not columns or not (nested or len(columns) == 1):
        raise BrassvarError(
            "names= maps the codes of by= to their names, as {1: 'North'}; with several columns, "
            "as {'region': {1: 'North'}}."
        )
    labels = dict(domains.labels)
    for given, own in (names if nested else {columns[0]: names}).items():
        column = find_name(columns, given, "names=")
        for name in {column, f"versus_{column}"} & set(domains.keys):
            codes = domains.keys[[name]].drop_duplicates().reset_index(drop=True)
            values = codes[name].tolist()
            found = rows_of(
                replace(domains, keys=codes, has_total=False), pd.DataFrame({name: list(dict(own))})
            )[0]
            new = {
                values[i]: str(text)
                for i, text in zip(found, dict(own).values(), strict=True)
                if i >= 0
            }
            labels[name] = {**labels.get(name, {}), **new}
            unnamed = [
                code
                for code in codes[name]
                if code not in labels[name] and code != domains.total_name
            ]
            if name == column and (not new or (unnamed and codes[name].dtype.kind != "O")):
                warn(f"names= has no name for {column} = {listed(unnamed or codes[name])}.")
    return replace(rows, domains=replace(domains, labels=labels))
