"""The women's files of the Demographic and Health Surveys."""

from dataclasses import replace
from typing import Any

from brassvar.columns import column
from brassvar.surveys.preset import FileKind, Preset
from brassvar.surveys.raw import Raw, answers, by_sex

# At home, elsewhere and dead.
_CHILDREN = {"male": ("v202", "v204", "v206"), "female": ("v203", "v205", "v207")}


def _recode(raw: Raw) -> dict[str, Any]:
    weight = raw.numbers("v005")
    raw.check("v005", weight >= 0, "a weight")
    columns = {
        "stratum": column(raw.data, "v022", "stratum").array,
        "psu": raw.ids("v021"),
        "weight": weight / 1e6,
        "age": answers(raw.ages("v012")),
    }
    dead = {sex: answers(raw.children(names[2])) for sex, names in _CHILDREN.items()}
    if raw.has(*_CHILDREN["male"], *_CHILDREN["female"]):
        born = {
            sex: answers(raw.children(home)) + answers(raw.children(away)) + dead[sex]
            for sex, (home, away, _) in _CHILDREN.items()
        }
        columns |= by_sex(born, dead)
    columns |= {"born": answers(raw.children("v201")), "dead": dead["male"] + dead["female"]}
    if raw.has("v209"):
        births = column(raw.data, "v209", "births")
        if births.dtype.kind == "O":
            births = births.astype("str").str.lower().replace("no births", "0")
        columns["births"] = answers(replace(raw, data=births.to_frame()).children("v209"))
    # Samples of all women carry the factor too, as 100 or blank throughout.
    if raw.has("awfactt") and (raw.numbers("awfactt") > 100).any():
        columns["all_women_factor"] = raw.positive("awfactt", 1e6) / 100
    return columns


DHS = Preset(
    name="dhs",
    design_text="strata v022, PSUs v021, weight v005 / 1,000,000",
    unverified=(
        "Tried on the model data only. Some surveys keep their strata in v023, or in v024 with "
        "v025. An ever-married sample needs awfactt, the national all-women factor."
    ),
    files={
        "persons": FileKind(
            ("v005", "v021", "v022", "v012", "v201", "v206", "v207"),
            ("v202", "v203", "v204", "v205", "v209", "awfactt"),
            "^..ir",
        )
    },
    recode=_recode,
    design={"weight": "weight", "strata": "stratum", "psu": "psu", "lonely_psu": "adjust"},
)
