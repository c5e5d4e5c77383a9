"""The women's files of UNICEF's Multiple Indicator Cluster Surveys, rounds 4 to 6."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from brassvar.columns import Array
from brassvar.errors import BrassvarError, Note, listed
from brassvar.surveys.preset import FileKind, Preset
from brassvar.surveys.raw import BLANK, Raw, answers, by_sex

_UNKNOWN = (97, 98)
_ADVICE = "It takes the women's file, wm.sav, of MICS4 to MICS6 with its own variable names."


@dataclass(frozen=True)
class _Round:
    result: str
    age: str
    # Children at home, elsewhere and dead: whether there are any, then sons, then daughters.
    children: tuple[tuple[str, str, str], ...]

    @property
    def variables(self) -> list[str]:
        return [self.result, self.age, *(name for names in self.children for name in names)]


# The same name means different things in different rounds.
_ROUNDS = {
    "MICS4 or MICS5": _Round(
        "WM7", "WB2", (("CM4", "CM5A", "CM5B"), ("CM6", "CM7A", "CM7B"), ("CM8", "CM9A", "CM9B"))
    ),
    "MICS6": _Round(
        "WM17", "WB4", (("CM2", "CM3", "CM4"), ("CM5", "CM6", "CM7"), ("CM8", "CM9", "CM10"))
    ),
}


def _round(raw: Raw) -> tuple[str, _Round]:
    for name, own in _ROUNDS.items():
        if raw.has(*own.variables):
            return name, own
    lacking = min(
        ([v for v in own.variables if not raw.has(v)] for own in _ROUNDS.values()), key=len
    )
    raise BrassvarError(
        f"{raw.file} does not fit the preset mics: it lacks {listed(lacking)}. {_ADVICE}"
    )


def _completed(raw: Raw) -> Array:
    return np.asarray(raw.codes(_round(raw)[1].result) == 1)


def _recode(raw: Raw) -> dict[str, Any]:
    name, own = _round(raw)
    raw.notes.append(Note(f"Read as {name}.", f"Lido como {name.replace(' or ', ' ou ')}."))
    weight = raw.numbers("wmweight")
    raw.check("wmweight", weight >= 0, "a weight")
    columns: dict[str, Any] = {
        "survey": raw.file,
        "weight": weight,
        "age": answers(raw.ages(own.age)),
    }
    if psu := raw.first_of("PSU", "WM1", "HH1"):
        columns["psu"] = raw.ids(psu)
    if stratum := raw.first_of("stratum", "strata"):
        columns["stratum"] = raw.ids(stratum)
    elif raw.has("HH6", "HH7"):
        columns["stratum"] = raw.ids("HH7") * 100 + raw.ids("HH6")
        raw.notes.append(Note("Strata: HH7 x HH6.", "Estratos: HH7 x HH6."))
    if raw.has("HH7"):
        columns["region"] = raw.kept("HH7", "region")
    if raw.has("HH6"):
        columns["urban"] = raw.is_urban("HH6")

    born, dead = {}, {}
    for place, sex in enumerate(("male", "female"), 1):
        home, away, dead[sex] = (_count(raw, names[0], names[place]) for names in own.children)
        born[sex] = home + away + dead[sex]
    return columns | by_sex(born, dead)


def _count(raw: Raw, any_at_all: str, name: str) -> Any:
    """A question that was skipped, or answered no, means none."""
    asked, count = raw.codes(any_at_all), raw.children(name, _UNKNOWN)
    none = np.isin(asked, (2, BLANK))
    return answers(np.where(none, np.maximum(count, 0), count))


MICS = Preset(
    name="mics",
    design_text="strata `stratum` (or HH7 x HH6), PSUs `PSU` (or WM1), weight wmweight",
    unverified=(
        "Not tried on a real file. The names of MICS4 and MICS5 rest on one source, and HH7 x HH6 "
        "as strata on none. Women who were not asked about births count as childless."
    ),
    caveat=Note(
        "Unverified: not tried on a real file.", "Não verificado: sem teste em arquivo real."
    ),
    files={
        "persons": FileKind(
            ("wmweight",),
            (
                "PSU",
                "WM1",
                "HH1",
                "stratum",
                "strata",
                "HH6",
                "HH7",
                *(v for own in _ROUNDS.values() for v in own.variables),
            ),
            r"^wm\b",
        )
    },
    recode=_recode,
    interviewed=_completed,
    design={"weight": "weight", "strata": "stratum", "psu": "psu", "lonely_psu": "adjust"},
    advice=_ADVICE,
)
