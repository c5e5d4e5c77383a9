"""All the presets."""

from brassvar.errors import BrassvarError, choose
from brassvar.surveys.preset import Preset
from brassvar.surveys.presets import pnad
from brassvar.surveys.presets.census import CENSUS_2000, CENSUS_2010, CENSUS_2022
from brassvar.surveys.presets.dhs import DHS
from brassvar.surveys.presets.ipums import IPUMS
from brassvar.surveys.presets.mics import MICS

_OTHERS = (CENSUS_2000, CENSUS_2010, CENSUS_2022, DHS, MICS, IPUMS)
PRESETS = {preset.name: preset for preset in (*map(pnad.preset, pnad.YEARS), *_OTHERS)}


def find_preset(name: str) -> Preset:
    if str(name).lower() in ("pnad-2000", "pnad-2010"):
        raise BrassvarError(f"There was no PNAD in {name[-4:]}. Use the preset census-{name[-4:]}.")
    return PRESETS[choose("preset", name, PRESETS)]
