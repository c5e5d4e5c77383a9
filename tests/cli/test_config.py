"""A run's options as a TOML file."""

import re
from base64 import b64decode

import pytest
from helpers import brassvar

DESIGN = ("--weight", "weight", "--strata", "stratum", "--psu", "psu")


@pytest.fixture(autouse=True)
def women(simulated, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulated.data.to_csv("women.csv", index=False)


def test_saved_options_repeat_the_table(tmp_path):
    options = [
        "--by",
        "race,uf",
        "--where",
        "uf in [35, 41]",
        "--missing",
        "born=9,10",
        "--no-total",
    ]
    options += ["--combine", "20,25", "--title", 'São "x" \\ y', "--level", "0.9", "--suppress"]
    first = brassvar("mortality", "women.csv", *DESIGN, *options).stdout
    brassvar("mortality", "women.csv", *DESIGN, *options, "-o", "run.toml", "-o", "run.html")
    assert brassvar("mortality", "--config", "run.toml").stdout == first
    offered = re.search(
        r'href="data:[^,]*toml[^,]*,([^"]*)"', (tmp_path / "run.html").read_text("utf-8")
    )
    assert b64decode(offered[1]).decode() == (tmp_path / "run.toml").read_text("utf-8")
    assert "95%" in brassvar("mortality", "--config", "run.toml", "--level", "0.95").stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('wieght = "weight"', "'weight'"),
        ('command = "fertility"', "brassvar fertility --config"),
        ('suppress = "no"', "true or false"),
        ("by = ", "cannot be read as TOML"),
        ('lonely-psu = "ignore"', "not valid"),
    ],
)
def test_a_mistake_in_the_file_is_named(text, message, tmp_path):
    (tmp_path / "run.toml").write_text(text)
    assert message in brassvar("mortality", "women.csv", "--config", "run.toml", fails=True).output
