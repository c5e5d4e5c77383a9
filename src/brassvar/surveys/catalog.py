"""All the presets."""

from brassvar.errors import BrassvarError, choose
from brassvar.surveys import pnad
from brassvar.surveys.census import CENSUS_2000, CENSUS_2010
from brassvar.surveys.dhs import DHS
from brassvar.surveys.preset import Preset

PRESETS = {p.name: p for p in (*map(pnad.preset, pnad.YEARS), CENSUS_2000, CENSUS_2010, DHS)}


def find_preset(name: str) -> Preset:
    if str(name).lower() in ("pnad-2000", "pnad-2010"):
        raise BrassvarError(f"There was no PNAD in {name[-4:]}. Use the preset census-{name[-4:]}.")
    return PRESETS[choose("preset", name, PRESETS)]
