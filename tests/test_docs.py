"""The manual's code runs, its printed output is real, and its links lead somewhere."""

import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
import survey_files
from helpers import ROOT, brassvar, census, design_of, lopsided

import brassvar as bv
from brassvar.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Simulated files under the names that the manual uses."""
    folder = tmp_path_factory.mktemp("docs")
    women = bv.simulate(20_000).data
    women["previous_dead"] = women["dead"].clip(upper=1).where(women["born"] > 1)
    women.to_csv(folder / "women.csv", index=False)
    bv.child_mortality(design_of(women), by="uf").save(folder / "states.json")
    for year in (2000, 2010):
        design = bv.simulate(kind="declining", date=year + 0.6, seed=year).design
        bv.child_mortality(design, indicator="q5").save(folder / f"census{year}.json")
    (folder / "registration.csv").write_text("date,estimate\n2010.5,0.019\n")
    census(40_000).to_csv(folder / "people.csv", index=False)
    bv.simulate(kind="histories").data.to_csv(folder / "histories.csv", index=False)
    lopsided().to_csv(folder / "replicated.csv", index=False)
    shutil.copy(ROOT / "tests" / "published" / "panama1976_west.csv", folder / "panama.csv")
    (folder / "race_totals.csv").write_text("race,total\n1,4e6\n2,9e5\n3,5e5\n4,3.6e6\n")

    age = np.arange(0, 85, 5)
    first = 1e5 * np.exp(-0.02 * age - 0.003 * np.exp(0.08 * age))
    deaths = first * (0.002 + 0.00024 * np.exp(0.08 * age))
    counts = {
        "age": age,
        "first": first,
        "second": 1.2 * first,
        "deaths": deaths,
        "net": 0.1 * deaths,
    }
    pd.DataFrame(counts).to_csv(folder / "counts.csv", index=False)

    people, write = survey_files.people(), survey_files.write_fixed_width
    for kind, frame in survey_files.pnad(people, 2008).items():
        name = {"persons": "PES2008.txt", "households": "DOM2008.txt"}[kind]
        write(frame, "pnad-2008", kind, folder / name)
    (folder / "censo2010").mkdir()
    persons = survey_files.census(people, 2010)
    write(persons, "census-2010", "persons", folder / "censo2010" / "Amostra_Pessoas.txt")
    return folder


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```" in p.read_text("utf-8")], ids=lambda page: page.name
)
def test_the_code_runs(page, folder, monkeypatch):
    monkeypatch.chdir(folder)
    namespace = {}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            assert "assert " in code, f"This example checks nothing:\n{code}"
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "console":
            command, printed = code.split("\n", 1)
            assert brassvar(*shlex.split(command)[2:]).stdout == printed
        else:
            for line in code.replace("\\\n", "").splitlines():
                if line.startswith("brassvar "):
                    brassvar(*shlex.split(line, comments=True)[1:])


@pytest.mark.parametrize("command", main.commands)
def test_each_help_has_an_example_that_runs(command, folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert f"Example:\n  brassvar {command}" in brassvar(command, "--help").stdout
    assert brassvar(*shlex.split(main.commands[command].example)[1:]).output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_formulas_link_to_their_functions():
    page = ROOT / "docs" / "formulas.md"
    text = page.read_text("utf-8")
    links = re.findall(r"^\[`(\w+)`\]: (\S+)#L(\d+)$", text, re.MULTILINE)
    assert {name for name, _, _ in links} == set(re.findall(r"\[`(\w+)`\](?![:(])", text)) != set()
    for name, path, line in links:
        lines = (page.parent / path).read_text("utf-8").splitlines()
        assert lines[int(line) - 1].startswith(f"def {name}(")
