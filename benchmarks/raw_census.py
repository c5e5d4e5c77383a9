"""Simulated persons as raw files in the 2010 census's layout. Usage: raw_census.py FOLDER COUNT"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import brassvar as bv
from brassvar.surveys.survey_files import built_in_layout

RECORD_LENGTH = 540
WOMEN_SHARE = 0.285  # of all persons, those who are women aged 15-49
_PERSONS_AT_ONCE = 200_000


def simulated_women(persons: int) -> pd.DataFrame:
    return bv.simulate(round(persons * WOMEN_SHARE), kind="census").data


def household_members(women: pd.DataFrame) -> pd.DataFrame:
    """Each woman, followed by the men who share her household."""
    ends = np.rint(np.arange(len(women) + 1) / WOMEN_SHARE).astype(int)
    people = women.take(np.repeat(np.arange(len(women)), np.diff(ends))).reset_index(drop=True)
    female = np.isin(np.arange(len(people)), ends)
    mother = female & (people["born"] > 0)
    variables = {
        "V0001": people["uf"],
        "V0002": people["municipality"] % 100_000,
        "V0011": people["municipality"] * 10**6 + people["stratum"],
        "V0300": people["psu"],
        "V0010": people["weight"],
        "V0601": 1 + female,
        "V6036": people["age"],
        "V0663": (2 - mother).where(female),
        "V6664": people["births"].clip(upper=1).where(mother),
        "V0604": 3 - people["mother_alive"],
    }
    for digit, sex in ((1, "_male"), (2, "_female"), (3, "")):
        variables[f"V663{digit}"] = people[f"born{sex}"].where(mother)
        variables[f"V664{digit}"] = (people[f"born{sex}"] - people[f"dead{sex}"]).where(mother)
    return pd.DataFrame(variables)


def as_records(people: pd.DataFrame) -> bytes:
    """Positions that no variable uses are filled with zeros."""
    grid = np.full((len(people), RECORD_LENGTH + 2), ord("0"), np.uint8)
    grid[:, -2:] = list(b"\r\n")
    for field in built_in_layout("census-2010", "persons").fields:
        if field.name in people:
            values = people[field.name].to_numpy(float)
            digits = np.rint(np.nan_to_num(values) * 10**field.decimals).astype(np.int64)
            text = digits[:, None] // 10 ** np.arange(field.width)[::-1] % 10 + ord("0")
            text[np.isnan(values)] = ord(" ")
            grid[:, field.start - 1 : field.end] = text
    return grid.tobytes()


def write(women: pd.DataFrame, path: Path) -> None:
    people = household_members(women)
    with path.open("wb") as file:
        for first in range(0, len(people), _PERSONS_AT_ONCE):
            file.write(as_records(people[first : first + _PERSONS_AT_ONCE]))


if __name__ == "__main__":
    for state, women in simulated_women(int(sys.argv[2])).groupby("uf"):
        write(women, Path(sys.argv[1]) / f"Amostra_Pessoas_{state}.txt")
