"""Extracts of IPUMS-International."""

from typing import Any

import numpy as np
import pandas as pd

from brassvar.errors import Note
from brassvar.surveys.preset import FileKind, Preset
from brassvar.surveys.raw import BLANK, Raw, answers, born_and_dead

_SEXES = {"": "", "M": "_male", "F": "_female"}
_COUNTS = ("CHBORN", "CHSURV", "CHDEAD")
_UNKNOWN = (98,)  # 99, not in universe, is unknown in every survey


def _recode(raw: Raw) -> dict[str, Any]:
    sex, weight = raw.codes("SEX", (1, 2, 9)), raw.numbers("PERWT")
    raw.check("PERWT", weight >= 0, "a weight")
    columns = {
        "stratum": raw.ids("STRATA") if raw.has("STRATA") else np.zeros(len(sex), int),
        "psu": raw.ids("SERIAL"),
        "weight": weight.astype(float),
        "female": pd.arrays.BooleanArray(sex == 2, sex == 9),
        "age": answers(raw.ages("AGE")),
    }
    if raw.has("SAMPLE"):
        columns["survey"] = raw.kept("SAMPLE", "survey")
    for letter, suffix in _SEXES.items():
        if raw.has(f"CHBORN{letter}"):
            columns |= _children(raw, letter, suffix)
    if raw.has("BIRTHSLYR"):
        births = raw.children("BIRTHSLYR", (8, 9))
        childless = raw.has("CHBORN") and raw.children("CHBORN", _UNKNOWN) == 0
        columns["births"] = answers(np.where(childless & (births == BLANK), 0, births))
    if raw.has("MORTMOT"):
        alive = raw.codes("MORTMOT")
        columns["mother_alive"] = answers(alive == 1, np.isin(alive, (1, 2)))
    return columns


def _children(raw: Raw, letter: str, suffix: str) -> dict[str, Any]:
    born, alive, dead = (
        raw.children(name + letter, _UNKNOWN)
        if raw.has(name + letter)
        else np.full(len(raw.data), BLANK)
        for name in _COUNTS
    )
    if raw.has("CHBORN"):
        born = np.where(raw.children("CHBORN", _UNKNOWN) == 0, 0, born)
    if not (raw.has(f"CHSURV{letter}") or raw.has(f"CHDEAD{letter}")):
        return {f"born{suffix}": answers(born)}
    raw.check(f"CHBORN{letter}", (born == BLANK) | (born >= dead), "at least the number dead")
    return born_and_dead(
        born, np.where((alive == BLANK) & (dead != BLANK), born - dead, alive), suffix
    )


IPUMS = Preset(
    name="ipums",
    design_text="households as PSUs, STRATA within each SAMPLE, weight PERWT",
    unverified=(
        "Not tried on a real extract. STRATA, and the codes of CHDEAD, BIRTHSLYR, MORTMOT and the "
        "counts by sex, were not seen in IPUMS's documents. Women not in universe count as unknown."
    ),
    caveat=Note(
        "Unverified: not tried on a real extract; households stand for the PSUs.",
        "Não verificado: sem teste em extração real; domicílios fazem as vezes de UPAs.",
    ),
    files={
        "persons": FileKind(
            ("SERIAL", "PERWT", "SEX", "AGE"),
            (
                "SAMPLE",
                "STRATA",
                "BIRTHSLYR",
                "MORTMOT",
                *(name + letter for name in _COUNTS for letter in _SEXES),
            ),
        )
    },
    recode=_recode,
    design={"weight": "weight", "strata": "stratum", "psu": "psu", "lonely_psu": "adjust"},
    advice="Keep the extract's .xml codebook beside its .dat.gz, or give it as layout= (--layout).",
    codebook=True,
)
