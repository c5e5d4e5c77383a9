"""What a load read, what it left aside, and what that adds up to."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import pandas as pd

from brassvar.answers.codes import factorize
from brassvar.errors import Note, counted, listed, warn
from brassvar.surveys.preset import National
from brassvar.surveys.states import STATES

DOCUMENT = Note("documentation", "documentação")
OTHER_KIND = Note("not a file that this preset reads", "arquivo que a predefinição não lê")
COPY = Note("a copy of records read elsewhere", "cópia de registros já lidos")
UNPACKED = Note("a format that is not read", "formato que não é lido")


@dataclass
class Receipt:
    read: dict[str, int] = field(default_factory=dict)  # records, by file
    aside: dict[str, Note] = field(default_factory=dict)  # the reason, by file

    def lines(self) -> tuple[str, ...]:
        return (
            *(
                Note(
                    f"read: {name} ({counted(count, 'record')})",
                    f"lido: {name} ({count} registros)",
                )
                for name, count in self.read.items()
            ),
            *(
                Note(f"left aside: {name} ({why})", f"à parte: {name} ({why.portuguese})")
                for name, why in self._unread().items()
            ),
        )

    def notes(self, data: pd.DataFrame, population: float, national: National | None) -> list[Note]:
        states = set(factorize(data["uf"])[1]) if "uf" in data else set()
        names = listed(name.rpartition("/")[2] for name in self.read)
        records, people = (f"{n:,.0f}" for n in (len(data), population))
        english = f"{records} records" + f" in {counted(len(states), 'state')}" * bool(states)
        portuguese = f"{records} registros" + f" em {len(states)} UF" * bool(states)
        portuguese = f"{portuguese}; população ponderada {people}".replace(",", ".")
        notes = [
            Note(
                f"Read {names}: {english}, weighted population {people}.",
                f"Lido: {_translated(names)}: {portuguese}.",
            )
        ]
        absent = ", ".join(name for code, name in STATES.items() if code not in states)
        if national and absent:
            notes.append(Note(f"States missing: {absent}.", f"UFs ausentes: {absent}."))
            if len(states) > len(STATES) / 2:
                warn(notes[-1])
        elif national:
            notes.append(_beside_ibge(data, population, national))
        by_reason = defaultdict(list)
        for name, why in self._unread().items():
            by_reason[why].append(name)
        for why, files in by_reason.items():
            notes.append(
                Note(
                    f"Left aside, {why}: {listed(files)}.",
                    f"À parte, {why.portuguese}: {_translated(listed(files))}.",
                )
            )
        return notes

    def _unread(self) -> dict[str, Note]:
        return {name: why for name, why in self.aside.items() if name not in self.read}


def _translated(names: str) -> str:
    return re.sub(r" and ([\d,]+) more$", r" e mais \1", names)


def _beside_ibge(data: pd.DataFrame, population: float, national: National) -> Note:
    areas = len(factorize(data["stratum"])[1]) if national.areas else 0
    figures = [
        (ours, theirs, words)
        for ours, theirs, words in (
            (len(data), national.records, ("records", "registros")),
            (population, national.population, ("people", "pessoas")),
            (areas, national.areas, ("weighting areas", "áreas de ponderação")),
        )
        if theirs
    ]
    english, portuguese = (
        "; ".join(f"{theirs:,} {words[i]} ({ours:,.0f} {here})" for ours, theirs, words in figures)
        for i, here in enumerate(("here", "aqui"))
    )
    return Note(
        f"IBGE's national figures: {english}.",
        f"Números nacionais do IBGE: {portuguese.replace(',', '.')}.",
    )
