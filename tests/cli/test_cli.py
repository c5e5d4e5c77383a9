"""Each command gives what the Python API gives."""

import shlex
import subprocess
import sys

import pandas as pd
import pytest
from helpers import brassvar, design_of, same_numbers

import brassvar as bv
from brassvar.report.destination import FORMATS

WOMEN = bv.simulate(6000, seed=5).data.assign(
    lost=lambda d: d["dead"].clip(upper=1),
    deaths=lambda d: 1 - d["mother_alive"],
    known=lambda d: d["race"] * 1e6,
    rep1=lambda d: d["weight"] * (0.5 + d["psu"] % 2),
    rep2=lambda d: d["weight"] * (1.5 - d["psu"] % 2),
)
DESIGN = design_of(WOMEN)
FILE = "women.csv --weight weight --strata stratum --psu psu"
PEOPLE = pd.DataFrame({"age": range(0, 85, 5), "first": range(1700, 0, -100)}).assign(
    second=lambda d: d["first"] * 1.2 + d["age"], deaths=lambda d: 6 + d["age"] / 9
)
COUNTS = [bv.Tabulation(PEOPLE, name) for name in ("first", "second")]


def q(design=DESIGN, **options):
    return bv.child_mortality(design, **options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    WOMEN.to_csv(folder / "women.csv", index=False)
    WOMEN.query("deaths == 1").to_csv(folder / "deaths.csv", index=False)
    PEOPLE.to_csv(folder / "people.csv", index=False)
    (folder / "totals.csv").write_text("race,n\n1,1e6\n2,2e6\n3,3e6\n4,4e6\n")
    (folder / "standard.csv").write_text("age,n\n15,3\n30,1\n")
    return folder


@pytest.fixture
def run(folder, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda line, **options: brassvar(*shlex.split(line.replace("FILE", FILE)), **options)


EQUIVALENTS = {
    "mortality FILE --by uf,race --where 'births == 0' --total": lambda: q(
        by=["uf", "race"], where="births == 0", total=True
    ),
    "mortality FILE --dead dead_male,dead_female --family north --indicator q5": lambda: q(
        family="north", indicator="q5"
    ),
    "mortality FILE --method palloni-heligman --family chilean": lambda: q(
        method="palloni-heligman", family="chilean"
    ),
    "mortality FILE --method brass --multipliers fixed --mean-age 27": lambda: q(
        method="brass", multipliers="fixed", mean_age=27
    ),
    "mortality FILE --sex male,female --contrast male,female": lambda: q(
        sex=["male", "female"]
    ).contrast("sex", "male", "female"),
    "mortality FILE --post-strata race --post-totals known": lambda: q(
        DESIGN.post_stratify("race", "known")
    ),
    "mortality FILE --rake race=totals.csv": lambda: q(DESIGN.post_stratify("race", "known")),
    "mortality FILE --replicates bootstrap --n-replicates 20 --seed 4": lambda: q(
        DESIGN.with_replicates("bootstrap", n=20, seed=4)
    ),
    "mortality women.csv --weight weight --replicate-weights 'rep*' "
    "--replicate-method brr": lambda: q(
        bv.Design(WOMEN, "weight", replicate_weights=["rep1", "rep2"], replicate_method="brr")
    ),
    "mortality FILE --by uf --compare 35": lambda: q(by="uf").compare_all(against=35),
    "mortality FILE --by race --compare Total --compare-kind ratio": lambda: q(
        by="race", total=True
    ).compare_all(against="Total", kind="ratio"),
    "life-table FILE --standard african --functions e": lambda: bv.life_table(
        q(), standard="african", functions="e"
    ),
    "previous-birth FILE --dead lost": lambda: bv.previous_birth(DESIGN, "lost"),
    "fertility FILE --method pf --indicator tfr --correct-on 20": lambda: bv.fertility(
        DESIGN, method="pf", indicator="tfr", correct_on=[20]
    ),
    "orphanhood FILE --mean-age 27 --indicator 45q15": lambda: bv.orphanhood(
        DESIGN, mean_age=27, indicator="45q15"
    ),
    "death-rates FILE --indicator direct --standard-population standard.csv": lambda: (
        bv.death_rates(DESIGN, indicator="direct", standard_population={15: 3, 30: 1})
    ),
    "death-rates FILE --deaths-file deaths.csv --ages 15,30": lambda: bv.death_rates(
        DESIGN, deaths=WOMEN.query("deaths == 1"), ages=[15, 30]
    ),
    "death-rates people.csv --count first --life-table": lambda: bv.life_table(
        bv.death_rates(COUNTS[0])
    ),
    "completeness people.csv --count first --ages best": lambda: bv.completeness(
        COUNTS[0], ages="best"
    ),
    "completeness people.csv --count first --second-count second "
    "--dates 2000,2010 --method hybrid": lambda: bv.completeness(
        *COUNTS, dates=(2000, 2010), method="hybrid"
    ),
    "totals FILE --columns born,dead": lambda: bv.totals(DESIGN, ["born", "dead"]),
    "mean FILE --columns born --by race": lambda: bv.mean(DESIGN, "born", by="race"),
    "ratio FILE --numerator dead --denominator born": lambda: bv.ratio(DESIGN, "dead", "born"),
}


@pytest.mark.parametrize("line", EQUIVALENTS)
def test_commands_equal_the_api(line, run):
    for lang in ("en", "pt"):
        assert max(map(len, run(f"{line} --lang {lang}").stdout.split("\n"))) <= 80
    run(f"{line} -o out.csv")
    ours, expected = pd.read_csv("out.csv"), EQUIVALENTS[line]().to_frame()
    assert list(ours) == list(expected)
    pd.testing.assert_frame_equal(ours[["estimate", "se"]], expected[["estimate", "se"]], rtol=1e-9)


def test_decimal_settles_a_file_of_totals(run, folder):
    (folder / "doubtful.tsv").write_text("race\tn\n1\t1.000\n2\t2.000\n3\t3.000\n4\t4.000\n")
    WOMEN.to_csv(folder / "commas.csv", index=False, sep=";", decimal=",")
    line = (
        "totals commas.csv --weight weight --columns known --post-strata race "
        "--post-totals doubtful.tsv -o out.csv"
    )
    assert "--decimal" in run(line, fails=True).stderr
    run(f"{line} --decimal ,")
    assert pd.read_csv("out.csv")["estimate"][0] == pytest.approx((1 + 4 + 9 + 16) * 1e9)


def test_the_demo(run):
    text = run("demo --women 20000").stdout
    assert all(part in text for part in ("simulated", "São Paulo", "Total", "CV (%)"))
    run("demo --women 6000 --seed 5 -o demo.csv")
    same_numbers(pd.read_csv("demo.csv"), q(by="uf"))


@pytest.mark.parametrize(
    "line",
    [
        "mortality FILE --by race --plot cv=out.png",
        "mortality FILE --by race --plan 0.1",
        "mortality FILE --by race --wald-test",
        "mortality FILE --by race --compare-all",
        "completeness people.csv --count first --method preston-coale --plot fit=out.png",
    ],
)
def test_every_output_format(line, run, tmp_path):
    result = run(f"{line} --lang pt " + " ".join(f"-o '{tmp_path}/out{s}'" for s in FORMATS))
    assert result.stdout == ""
    assert sorted(p.suffix for p in tmp_path.iterdir() if p.stat().st_size > 100) == sorted(FORMATS)


@pytest.mark.parametrize(
    ("line", "parts"),
    [
        (
            "mortality FILE --by race --explain 1 --verify",
            ["J, the Jacobian", "largest relative difference"],
        ),
        ("mortality FILE --diagnostics", ["Denominators", "sex_ratio", "Spread across"]),
        ("inspect FILE", ["utf-8", "6,000", "lonely strata", "6,000 usable records"]),
        ("presets", ["pnad-2015", "census-2010", "Unverified"]),
        ("formula", ["1.1415", "d q1 / d D1"]),
        ("formula --method direct --latex", [r"\frac{D_{1}}{P_{1}}"]),
        ("formula fertility --indicator tfr", ["5*B1/M1"]),
        ("formula completeness --method ggb", ["slope = "]),
        ("formula birth-history", ["nnmr = "]),
        ("formula population --indicator sex-ratio", ["W"]),
        ("formula fertility --method gompertz", ["beta = "]),
        ("formula life-table", ["alpha = "]),
        ("formula orphanhood --mean-age 27", ["survival_10 = "]),
    ],
)
def test_descriptions(line, parts, run):
    output = run(line).output
    assert [part for part in parts if part not in output] == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("mortality womem.csv", "Did you mean 'women.csv'"),
        ("mortality FILE --born bron", "Did you mean 'born'"),
        ("mortality FILE --family chilean", "north, south, east, west"),
        ("mortality FILE --born dead --dead born", "more dead"),
        ("mortality FILE -o women.csv", "is an input"),
        ("mortality FILE -o q.doc", ".xlsx"),
        ("mortality FILE -o nowhere/q.csv", "no folder"),
        ("mortality FILE --by uf --compare 99", "not a domain"),
        ("mortality FILE --households dom.txt", "--preset"),
        ("mortality FILE --where 'age >'", "cannot be evaluated"),
        ("mortality FILE --level 95", "0.95"),
    ],
)
def test_mistakes_get_a_message(line, message, run):
    result = run(line, fails=True)
    assert message in result.stderr
    assert result.stdout == ""


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "brassvar", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "mortality" in result.stdout
    assert [name for name in ("numpy", "pandas", "sympy", "rich") if name in result.stderr] == []


def test_choices_take_any_spelling():
    usual = brassvar(
        "demo", "--women", 3000, "--indicator", "years_ago", "--method", "palloni-heligman"
    )
    other = brassvar(
        "demo", "--women", 3000, "--indicator", "Years Ago", "--method", "PALLONI_HELIGMAN"
    )
    assert other.stdout == usual.stdout
    assert "[fast|reference]" in brassvar("demo", "--help").stdout


def test_the_estimator_runs_once_for_all_outputs(tmp_path, monkeypatch):
    calls, original = [], bv.child_mortality
    monkeypatch.setattr(bv, "child_mortality", lambda *a, **k: calls.append(1) or original(*a, **k))
    brassvar("demo", "--women", 3000, "-o", tmp_path / "a.csv", "-o", tmp_path / "a.md")
    assert len(calls) == 1
    assert "Total" in (tmp_path / "a.md").read_text("utf-8")
    same_numbers(pd.read_csv(tmp_path / "a.csv"), original(bv.simulate(3000).design, by="uf"))
