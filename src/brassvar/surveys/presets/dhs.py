"""The women's files of the Demographic and Health Surveys."""

from dataclasses import replace
from typing import Any

import numpy as np

from brassvar.answers.codes import combine
from brassvar.columns import column
from brassvar.errors import Note, warn
from brassvar.surveys.preset import FileKind, Preset
from brassvar.surveys.raw import BLANK, Raw, answers, by_sex

# At home, elsewhere and dead.
_CHILDREN = {"male": ("v202", "v204", "v206"), "female": ("v203", "v205", "v207")}
_FACTORS = {
    "awfactt": "",
    "awfactu": "_residence",
    "awfactr": "_region",
    "awfacte": "_education",
    "awfactw": "_wealth",
}
# Surveys whose strata are not v022, from DHS's own programs.
_STRATA = {"BR": ("v101", "v102"), "BR2": ("v023", "v025"), "BR3": ("v023", "v025")}
_BIRTHS, _DEATHS = (tuple(f"{name}_{i:02}" for i in range(1, 21)) for name in ("b3", "b7"))
# Passed on under their own names, for birth histories.
_HISTORY = ("v008", "v011", "bidx", "b3", "b7", *_BIRTHS, *_DEATHS)
_THIRTEEN_MONTHS = Note(
    "`births` is v209, which covers 13 months, so fertility from it is about 5% too high.",
    "`births` é v209, que cobre 13 meses; a fecundidade fica cerca de 5% alta demais.",
)
_NO_FACTOR = Note(
    "The sample is of ever-married women and has no awfactt: parities and fertility are too high.",
    "A amostra é de mulheres já casadas e não tem awfactt: a fecundidade fica alta demais.",
)


def _recode(raw: Raw) -> dict[str, Any]:
    columns = {**_design(raw), "age": answers(raw.ages("v012"))}
    dead = {sex: answers(raw.children(names[2])) for sex, names in _CHILDREN.items()}
    if raw.has(*_CHILDREN["male"], *_CHILDREN["female"]):
        born = {
            sex: answers(raw.children(home)) + answers(raw.children(away)) + dead[sex]
            for sex, (home, away, _) in _CHILDREN.items()
        }
        columns |= by_sex(born, dead)
    columns |= {"born": answers(raw.children("v201")), "dead": dead["male"] + dead["female"]}
    columns |= _births(raw) | _factors(raw)
    if region := raw.first_of("v024", "v101"):
        columns["region"] = raw.kept(region, "region")
    if residence := raw.first_of("v025", "v102"):
        columns["urban"] = raw.is_urban(residence)
    if raw.has("v008", "v211"):
        first = raw.codes("v211")
        columns["duration"] = answers((raw.codes("v008") - first) // 12, first != BLANK)
    return columns | {name: raw.kept(name, name) for name in _HISTORY if raw.has(name)}


def _design(raw: Raw) -> dict[str, Any]:
    """Only the parts that the file has: the user may name others."""
    columns = {}
    if raw.has("v000"):
        columns["survey"] = raw.kept("v000", "survey")
    if raw.has("v022"):
        columns["stratum"] = raw.kept("v022", "stratum")
    surveys = set(column(raw.data, "v000", "").unique()) if raw.has("v000") else set()
    names = _STRATA.get(surveys.pop(), ()) if len(surveys) == 1 else ()
    if names and raw.has(*names):
        columns["stratum"] = combine([column(raw.data, name, "stratum") for name in names])[0]
        raw.labels.pop("stratum", None)
        raw.notes.append(Note(f"Strata: {' x '.join(names)}.", f"Estratos: {' x '.join(names)}."))
    if psu := raw.first_of("v021", "v001"):
        columns["psu"] = raw.ids(psu)
    if raw.has("v005"):
        weight = raw.numbers("v005")
        raw.check("v005", weight >= 0, "a weight")
        columns["weight"] = weight / 1e6
    return columns


def _births(raw: Raw) -> dict[str, Any]:
    """In the twelve whole months before the interview."""
    if raw.has("v008", _BIRTHS[0]):
        dates = np.array([raw.codes(name) for name in _BIRTHS if raw.has(name)])
        ago = raw.codes("v008") - dates
        return {"births": answers(((dates != BLANK) & (ago >= 1) & (ago <= 12)).sum(axis=0))}
    if not raw.has("v209"):
        return {}
    births = column(raw.data, "v209", "births")
    if births.dtype.kind == "O":
        births = births.astype("str").str.lower().replace("no births", "0")
    raw.notes.append(_THIRTEEN_MONTHS)
    return {"births": answers(replace(raw, data=births.to_frame()).children("v209"))}


def _factors(raw: Raw) -> dict[str, Any]:
    # Samples of all women carry the factors too, as 100 or blank throughout.
    if raw.has("awfactt") and (raw.numbers("awfactt") > 100).any():
        return {
            f"all_women_factor{suffix}": raw.positive(name, 1e6) / 100
            for name, suffix in _FACTORS.items()
            if raw.first_of(name)
        }
    if raw.has("v020") and column(raw.data, "v020", "").astype("str").str.match("(?i)1|ever").any():
        warn(_NO_FACTOR)
        raw.notes.append(_NO_FACTOR)
    return {}


DHS = Preset(
    name="dhs",
    design_text="strata v022, PSUs v021 (or v001), weight v005 / 1,000,000",
    unverified=(
        "Tried on the model data only. Many older surveys keep their strata in v023, or in v024 "
        "with v025; only Brazil's exceptions are built in."
    ),
    caveat=Note(
        "Unverified: that v022 holds this survey's strata.",
        "Não verificado: se v022 traz os estratos.",
    ),
    files={
        "persons": FileKind(
            ("v012", "v201", "v206", "v207"),
            (
                *(
                    f"v{n:03}"
                    for n in (
                        0,
                        1,
                        5,
                        20,
                        21,
                        22,
                        23,
                        24,
                        25,
                        101,
                        102,
                        202,
                        203,
                        204,
                        205,
                        209,
                        211,
                    )
                ),
                *_FACTORS,
                *_HISTORY,
            ),
            "^..ir",
        )
    },
    recode=_recode,
    design={"weight": "weight", "strata": "stratum", "psu": "psu", "lonely_psu": "adjust"},
    aliases={name.replace("_", "$").upper(): name for name in (*_BIRTHS, *_DEATHS)},
    advice=(
        "It takes a women's (IR) file in Stata, SPSS, SAS or CSV form. Name other design variables "
        "with strata= and psu=, such as --strata v023 --psu v001."
    ),
)
