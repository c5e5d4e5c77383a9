"""Other people's files, which are not part of the project. Skipped where they are absent."""

import re

import pandas as pd
import pytest
from helpers import OUTSIDE, brassvar, close, needs_outside

import brassvar as bv
from brassvar.io.fixed_width.layout_sources import as_layout
from brassvar.surveys.catalog import PRESETS
from brassvar.surveys.survey_files import built_in_layout

pytestmark = needs_outside
IBGE = OUTSIDE / "ibge"
PNDS = (
    "--weight XM999_PESO --strata CM003_ESTR --psu CM002_CONG --age M102_IDAD --born M236_TOTA "
    "--dead M235A_FILH,M235B_FILH --missing 98 --lonely-psu adjust"
)
DHS = (
    "--weight v005 --strata v022 --psu v021 --age v012 --born v201 --dead v206,v207 "
    "--lonely-psu adjust"
)
# q(1) and q(5) with their standard errors, from R survey 4.1.1.
DHS_BY_R = [[0.142844534932, 0.016376102751], [0.191722142468, 0.009145659445]]
PNDS_BY_R = [[-0.003301557129, 0.002245786194], [0.031256265029, 0.006670003374]]


@pytest.mark.parametrize(
    ("file", "flags", "expected"),
    [
        ("dhs_model_women.csv", DHS, DHS_BY_R),
        ("dhs_model_women.csv", "--preset dhs", DHS_BY_R),
        ("pnds2006_women.csv", PNDS, PNDS_BY_R),
    ],
)
def test_survey_files(file, flags, expected, tmp_path):
    brassvar("mortality", OUTSIDE / file, *flags.split(), "-o", tmp_path / "q.csv")
    frame = pd.read_csv(tmp_path / "q.csv").set_index("x")
    close(frame.loc[[1, 5], ["estimate", "se"]], expected)
    assert ("outside 0-1" in str(frame.loc[1, "flag"])) == (expected[0][0] < 0)


@pytest.mark.parametrize(
    "name",
    [
        "input_PES2008.txt",
        "input_DOM2008.txt",
        "censo2000_LE_PESSOAS.sas",
        "pnadc_input_example.txt",
    ],
)
def test_every_field_of_a_sas_input_is_found(name):
    code = re.sub(r"/\*.*?\*/", "", (IBGE / name).read_text("latin-1"), flags=re.DOTALL)
    declared = [(int(start), name) for start, name in re.findall(r"@\s*(\d+)\s+(\w+)", code)]
    assert len(declared) > 50
    assert [(field.start, field.name) for field in as_layout(IBGE / name).fields] == declared


@pytest.mark.parametrize(
    ("name", "preset", "kind"),
    [
        ("input_PES2008.txt", "pnad-2008", "persons"),
        ("input_DOM2008.txt", "pnad-2008", "households"),
        ("censo2000_LE_PESSOAS.sas", "census-2000", "persons"),
    ],
)
def test_sas_inputs_agree_with_the_presets(name, preset, kind):
    aliases = PRESETS[preset].aliases
    fields = as_layout(IBGE / name).fields
    theirs = {aliases.get(f.name.upper(), f.name.upper()): (f.start, f.width) for f in fields}
    ours = {f.name.upper(): (f.start, f.width) for f in built_in_layout(preset, kind).fields}
    assert ours == {name: theirs[name] for name in ours}


def test_pnad_continua_against_r():
    data = bv.read(IBGE / "pnadc_exampledata.txt", layout=IBGE / "pnadc_input_example.txt")
    design = bv.Design(data, "V1027", "Estrato", "UPA", lonely_psu="remove")
    design = design.post_stratify("posest", "V1029").assign(woman=data["V2007"] == 2)
    results = [bv.totals(design, ["woman", "V2009"]), bv.totals(design, "VD4020")]
    results.append(bv.mean(design, "VD4020", by="V2007"))
    frame = pd.concat([result.to_frame() for result in results])
    # From r_survey/pnad_continua.R.
    expected = [
        [95884343.8245942, 3379485.84264339],
        [7340061027.78728, 167185776.716134],
        [188794945109.099, 13827080792.4121],
        [2217.08299713274, 174.018419545368],
        [1884.47174654986, 205.391416994355],
    ]
    close(frame[["estimate", "se"]], expected, rtol=1e-8)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_mozambique(sex):
    table = pd.read_csv(OUTSIDE / "mozambique_deaths.csv").query("sex == @sex")
    printed = pd.read_csv(OUTSIDE / "mozambique_deaths_results.csv").query("sex == @sex")
    printed = printed.set_index("quantity")["value"]

    def estimate(method, ages=(25, 55), **options):
        return bv.completeness(
            bv.Tabulation(table, "pop1"), bv.Tabulation(table, "pop2"), deaths="deaths_per_year",
            dates=["1997-08-01", "2007-08-01"], age="age_start", method=method, ages=ages,
            **options,
        )  # fmt: skip

    names = ["ggb_completeness", "ggb_k1_over_k2", "ggb_slope", "ggb_intercept"]
    close(estimate("ggb").to_frame()["estimate"], printed[names], rtol=0, atol=1e-5)
    for method, prefix in (("seg", "seg"), ("hybrid", "ggbseg")):
        result = estimate(method, open_expectancy=printed[f"{prefix}_e_open"])
        close(result.to_frame()["estimate"][0], printed[f"{prefix}_mean_25_55"], 0, atol=1e-5)
        by_age = result.diagnostics()["points"].set_index("age")["completeness"]
        close(by_age.loc[15:65].mean(), printed[f"{prefix}_mean_15_65"], 0, atol=1e-5)
