"""Simulated people, and the same people in each survey's own variables."""

import numpy as np
import pandas as pd

import brassvar as bv
from brassvar.surveys.survey_files import built_in_layout


def people():
    """Women and men in households of four, with some answers unknown."""
    women = bv.simulate(1200, seed=3, strata=27, psus=100).data
    men = women.iloc[::2].assign(female=False)
    data = pd.concat([women.assign(female=True), men]).sort_index(kind="stable", ignore_index=True)
    data["psu"] = data["stratum"] * 100 + data["psu"]
    data["household"] = data.groupby("psu").cumcount() // 4 + 1
    data["weight"] = 2 * (data["weight"] / 2).round()
    data["births"] = data["births"].clip(upper=1)
    data["projection"] = data["uf"] // 10 * 100_000
    data["refused"] = (np.arange(len(data)) % 37 == 0) & (data["born"] > 0)
    return data


def standard(data):
    """What a preset should make of them."""
    counts = [name for name in data if name.startswith(("born", "dead"))]
    return data.assign(**{name: data[name].mask(data["refused"]) for name in counts})


def pnad(data, year):
    mother, blank = data["female"] & (data["born"] > 0), -1 if year < 2001 else np.nan
    control = data["uf"] * 10**6 * (year > 2000) + data["psu"]
    key = {"V0101": year, "UF": data["uf"], "V0102": control, "V0103": data["household"]}
    last = np.where(data["births"] == 1, year, year - 3) - 1000 * (year < 2001)
    counts = {"V1181": 3, "V1182": last}
    for digit, sex in ((1, "male"), (2, "female")):
        alive = data[f"born_{sex}"] - data[f"dead_{sex}"]
        counts[f"V114{digit}"] = (alive // 2).mask(data["refused"], 99)
        counts |= {f"V115{digit}": alive - alive // 2, f"V116{digit}": data[f"dead_{sex}"]}
    persons = pd.DataFrame(
        {
            **key,
            **{name: np.where(mother, values, blank) for name, values in counts.items()},
            "V0302": np.where(data["female"], 4, 2),
            "V8005": data["age"],
            "V1101": np.where(data["female"], np.where(mother, 1, 3), blank),
            "V0405": np.where(data["mother_alive"], 1, 3),
            "V4735": 1,
        }
    )
    factor = 2 if 2004 <= year <= 2009 else 1
    design = {"V4617": data["stratum"], "V4618": data["psu"], "V4619": factor}
    if year < 2001:  # odd strata are self-representing municipalities
        own = data["stratum"] % 2 == 1
        design = {
            "V4107": np.where(own, 1, 3),
            "V4602": 1,
            "UPA": np.where(own, 1, data["psu"] % 100),
        }
    weights = {"V4609": data["projection"], "V4610": data["weight"] / factor}
    households = pd.DataFrame({**key, **design, **weights, "V0104": 1}).drop_duplicates()
    return {"persons": persons, "households": households}


def census(data, year):
    mother = data["female"] & (data["born"] > 0)
    shared = {"V0300": data["psu"] * 100 + data["household"]}
    if year == 2010:
        names = {"": ("V6633", "V6643"), "_male": ("V6631", "V6641"), "_female": ("V6632", "V6642")}
        columns = {
            "V0001": data["uf"], "V0002": 15, "V0011": data["stratum"], "V0010": data["weight"] / 8,
            "V0601": data["female"] + 1, "V6036": data["age"],
            "V0663": np.where(mother, 1, 2), "V6664": data["births"].where(mother),
            "V0604": np.where(data["mother_alive"], 2, 3),
        }  # fmt: skip
    elif year == 2022:
        names = {"": ("P0340", "P0370"), "_male": ("P0320", "P0350"), "_female": ("P0330", "P0360")}
        shared = {"P0100": shared["V0300"]}
        columns = {
            "P0020": data["uf"], "P0080": data["uf"] * 100_000 + 15, "P0090": data["stratum"],
            "P0111": data["weight"] / 8, "P0150": data["female"] + 1, "P0181": data["age"],
            "P0180": data["age"] // 5 + 1, "P0400": (2 - data["births"]).where(mother),
            "P0140": data["psu"] % 2 + 1,
        }  # fmt: skip
    else:
        names = {"": ("V4620", "V0463"), "_male": ("V4621", "V4631"), "_female": ("V4622", "V4632")}
        columns = {
            "V0102": data["uf"], "V0103": data["uf"] * 100_000 + 15, "AREAP": data["stratum"],
            "P001": data["weight"] / 8, "V0401": data["female"] + 1, "V4752": data["age"],
            "V4654": (4 - 4 * data["births"]).where(mother),
        }  # fmt: skip
    for sex, (born, alive) in names.items():
        columns[born] = data[f"born{sex}"].where(mother if year == 2010 else data["female"])
        columns[alive] = (data[f"born{sex}"] - data[f"dead{sex}"]).where(mother & ~data["refused"])
    return pd.DataFrame({**shared, **columns})


def write_fixed_width(frame, preset, kind, path, length=0):
    fields = built_in_layout(preset, kind).fields
    lines = [[" "] * max(length, *(field.end for field in fields)) for _ in range(len(frame))]
    for field in (field for field in fields if field.name in frame):
        for line, value in zip(lines, frame[field.name], strict=True):
            if not np.isnan(value) and (value >= 0 or field.width > 1):
                digits = round(value * 10**field.decimals)
                if field.name == "V0101":
                    digits %= 10**field.width
                text = f"{digits:0{field.width}}"
                assert len(text) == field.width, (field, value)
                line[field.start - 1 : field.end] = text
    path.write_text("".join("".join(line) + "\n" for line in lines))
    return path
