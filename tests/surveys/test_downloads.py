"""Simulated downloads with the quirks of IBGE's, and archives that must be refused."""

import bz2
import io
import lzma
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
from helpers import OUTSIDE, brassvar, close, needs_outside, only_row, refused, same_numbers, warns
from survey_files import census, people, write_fixed_width

import brassvar as bv
from brassvar.surveys.survey_files import built_in_layout

PEOPLE = people()
SAS = "input\n@1 V0102 $2.\n@3 V1002 $4.\n@7 V1003 $5.;"


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


@pytest.fixture
def text(tmp_path_factory):
    path = tmp_path_factory.mktemp("scratch") / "file"

    def written(frame, year, kind="persons", length=0):
        return write_fixed_width(frame, f"census-{year}", kind, path, length).read_bytes()

    return written


def same_people(loaded, frame, preset):
    results = (bv.child_mortality(d, by="uf", total=True) for d in (loaded, bv.load(frame, preset)))
    same_numbers(*results)
    assert len(loaded.data) == len(frame)


def test_the_2000_census_as_downloaded(tmp_path, text):
    everyone = census(PEOPLE, 2000)
    states = {uf: text(frame, 2000) for uf, frame in everyone.groupby("V0102")}
    for uf, content in states.items():
        members = {f"{uf}/DOM{uf}.txt": f"{uf} households", f"{uf}/PES{uf}.txt": content}
        if uf == 29:
            members = {"BA/DOM29.txt": "", "BA/PES29.zip": zipped({"pes29.txt": content})}
        if uf == 24:
            members["24/PES25.txt"] = states[25]
        (tmp_path / f"{uf}.zip").write_bytes(zipped(members))
    documents = {"LE PESSOAS.sas": SAS, "Pessoas.txt": SAS, "Pessoas.xls": "", "leia_me.txt": "x"}
    (tmp_path / "1_Documentacao.zip").write_bytes(zipped(documents))

    design = bv.load(tmp_path, "census-2000")
    same_people(design, everyone, "census-2000")
    notes = " ".join(bv.mean(design, "age").notes)
    assert all(part in notes for part in ("in 27 states", "169,872,854", "a copy", "Unverified"))
    printed = brassvar("inspect", tmp_path, "--preset", "census-2000").stdout
    assert "read: 29.zip/BA/PES29.zip/pes29.txt" in printed
    assert "left aside: 1_Documentacao.zip/Pessoas.txt (documentation)" in printed
    bv.mean(design, "age").save(tmp_path / "report.html")
    assert "left aside: 11.zip/11/DOM11.txt" in (tmp_path / "report.html").read_text("utf-8")

    (tmp_path / "29.zip").unlink()
    with warns("States missing: Bahia"):
        bv.load(tmp_path, "census-2000")


def test_the_2010_file_of_fourteen_municipalities(tmp_path, text):
    old = census(PEOPLE, 2010).assign(V0002=PEOPLE["psu"] % 2 + 15)
    changed = old["V0001"].isin([29, 33]) & (old["V0002"] == 15)
    new = old.assign(V0011=old["V0011"].mask(changed, 900), V0010=old["V0010"].mask(changed, 7))
    parts = old.groupby([old["V0001"], (old["V0001"] == 35) & (old["V0002"] == 15)])
    for (uf, metropolitan), frame in parts:
        (tmp_path / f"Amostra_Pessoas_{uf}{'_RMSP' * metropolitan}.txt").write_bytes(
            text(frame, 2010)
        )
    (tmp_path / "Amostra_Pessoas_14munic.txt").write_bytes(text(new[changed], 2010))
    same_people(bv.load(tmp_path, "census-2010"), new, "census-2010")

    one_state = [tmp_path / f"Amostra_Pessoas_{name}.txt" for name in ("33", "14munic")]
    same_people(bv.load(one_state, "census-2010"), new[new["V0001"] == 33], "census-2010")

    (tmp_path / "Amostra_Pessoas_14munic.txt").rename(tmp_path / "Amostra_Pessoas_novo.txt")
    with refused("different versions of Bahia"):
        bv.load(tmp_path, "census-2010")


@pytest.mark.parametrize("controlled", [False, True])
def test_the_2022_census_in_both_formats_and_twice(tmp_path, text, controlled):
    everyone = census(PEOPLE, 2022)
    if not controlled:
        everyone = everyone.drop(columns=["P0080", "P0090", "P0181"]).rename(
            columns={"P0111": "P0110"}
        )
    layout = ("persons-controlled", 425) if controlled else ("persons", 257)
    for uf, frame in everyone.groupby("P0020"):
        members = {f"Pessoas_{uf}.txt": text(frame, 2022, *layout)}
        if uf % 2:
            members = {f"Pessoas_{uf}.csv": frame.to_csv(index=False, sep=";", decimal=",")}
        (tmp_path / f"{uf}.zip").write_bytes(zipped(members))
    (tmp_path / "Todas_as_UFs.zip").write_bytes(
        zipped({"Pessoas.csv": everyone.to_csv(index=False, sep=";")})
    )

    design = bv.load(tmp_path, "census-2022")
    data = PEOPLE.assign(weight=PEOPLE["weight"] / 8, dead=PEOPLE["dead"].mask(PEOPLE["refused"]))
    homes = data.drop_duplicates(["psu", "household"]).groupby("stratum")["weight"].sum()
    parts = (
        ("stratum", ["psu", "household"], "homes") if controlled else ("uf", ["psu", "household"])
    )
    plain = bv.Design(data.assign(homes=data["stratum"].map(homes)), "weight", *parts)
    for estimator in (bv.child_mortality, bv.fertility):
        same_numbers(estimator(design, by="uf"), estimator(plain, by="uf"))
    if not controlled:
        with refused("does not fit inside"):
            bv.death_rates(design, deaths="births", ages=[15, 17])


@pytest.mark.parametrize(("suffix", "pack"), [("bz2", bz2.compress), ("xz", lzma.compress)])
def test_other_compressions_are_read(tmp_path, suffix, pack):
    (tmp_path / "a.csv").write_text("y\n1\n")
    (tmp_path / f"b.csv.{suffix}").write_bytes(pack(b"y\n2\n"))
    assert bv.read(tmp_path)["y"].tolist() == [1, 2]


@pytest.mark.parametrize("name", ["PES29.7z", "BA.rar", "PES29.dbf"])
def test_data_in_other_formats_is_named(tmp_path, text, name):
    (tmp_path / "PES11.txt").write_bytes(text(census(PEOPLE, 2000), 2000))
    (tmp_path / name).write_bytes(b"data")
    for read in (bv.read, lambda folder: bv.load(folder, "census-2000")):
        with refused(name):
            read(tmp_path)


def test_deflate64_is_refused_until_it_is_unpacked(tmp_path, text):
    content = text(census(PEOPLE, 2000), 2000)
    archive = bytearray(zipped({"PES11.txt": content}))
    archive[8] = archive[archive.rindex(b"PK\x01\x02") + 10] = 9
    (tmp_path / "RO.zip").write_bytes(archive)
    with refused("Deflate64.*Unpack"):
        bv.load(tmp_path, "census-2000")
    (tmp_path / "PES11.txt").write_bytes(content)
    assert len(bv.load(tmp_path, "census-2000").data) == len(PEOPLE)


@pytest.mark.parametrize("slip", ["@3 b $1 .", "@3 b $1.\n@4 b $1."])
def test_a_slip_in_a_layout_matters_only_where_it_is_read(tmp_path, slip):
    (tmp_path / "a.txt").write_text("12345\n")
    (tmp_path / "a.sas").write_text(f"input\n@1 a $2.\n{slip}\n@5 c 1.;")
    with warns("entry for b"):
        assert bv.read(tmp_path / "a.txt", ["a", "c"], tmp_path / "a.sas").values.tolist() == [
            [12, 5]
        ]
    with refused("cannot be read at|twice"):
        bv.read(tmp_path / "a.txt", ["b"], tmp_path / "a.sas")


def deep():
    content = zipped({"a.csv": "y\n1\n"})
    for _ in range(3):
        content = zipped({"a.zip": content})
    return content


def wide():
    inner = zipped({"a.csv": "0" * 2**25})
    return zipped({"a.zip": zipped({f"{i}.zip": inner for i in range(50)})})


def crowded():
    return zipped({"a.zip": zipped({f"{i}.csv": "" for i in range(10_001)})})


def entities():
    levels = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(10))
    return f'<!DOCTYPE codeBook [<!ENTITY e0 "a">{levels}]><codeBook>&e10;</codeBook>'.encode()


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
@pytest.mark.parametrize(
    ("content", "message"),
    [(deep, "3 levels"), (wide, "500 times"), (crowded, "10,000 files"), (entities, "entities")],
)
def test_limits_hold_under_a_cap_on_memory(tmp_path, content, message):
    path = tmp_path / ("a.xml" if content is entities else "a.zip")
    path.write_bytes(content())
    program = (
        "import resource, sys; from brassvar import read; import pyarrow.csv\n"
        "used = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize()\n"
        "resource.setrlimit(resource.RLIMIT_AS, (used + 2**28,) * 2)\n"
        "read(sys.argv[1], layout=sys.argv[1] if sys.argv[1].endswith('xml') else None)"
    )
    done = subprocess.run([sys.executable, "-c", program, path], capture_output=True, text=True)
    assert "BrassvarError" in done.stderr
    assert message in done.stderr.splitlines()[-1]


@needs_outside
def test_the_real_deaths_of_rondonia():
    """Each death's household stands in for the person file, which is not at hand."""
    path = OUTSIDE / "ibge" / "Amostra_Mortalidade_11.txt"
    homes = bv.read(path, layout=built_in_layout("census-2010", "deaths"))
    persons = pd.concat(
        [homes.assign(V0601=sex, V6036=age, V6633=0, V6643=0) for sex, age in ((1, 0), (2, 30))]
    )
    design = bv.load(persons, "census-2010", deaths=path)
    weights = homes["V0010"].sum()
    crude = bv.death_rates(design, indicator="crude", ages=[0])
    close(only_row(crude).estimate * 2 * weights, 7_057.235, atol=5e-4)
    female = bv.death_rates(design, indicator="crude", ages=[0], where="female")
    close(only_row(female).estimate * weights, 2_620.350, atol=5e-4)
    infants = bv.death_rates(design, ages=[0, 1]).to_frame()["estimate"][0]
    close(infants * weights, 471.682, atol=5e-4)


def test_a_zip_whose_checksum_is_wrong_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", "a,b\n" + "1,2\n" * 50_000)
        archive.filelist[0].CRC ^= 1
    with refused("a.csv cannot be read"):
        bv.read(tmp_path / "a.zip")
