"""Runs the manual's examples as a reader would. As a script, it writes their output into the pages.

A `console` block has commands and their output. A `python` block's output is in the `text` block
that follows it. The brassvar commands of an `sh` block are run, and their output is not shown.
"""

import contextlib
import io
import re
import shlex
import sys
import tempfile
import warnings
from pathlib import Path

import survey_files
from helpers import ROOT, brassvar

import brassvar as bv

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"^```(python|console|sh)\n(.*?)^```\n(?:\n```text\n.*?^```\n)?", re.DOTALL | re.MULTILINE
)


def write_downloads(folder):
    """Simulated stand-ins for the files that only a user's own download has."""
    people, write = survey_files.people(), survey_files.write_fixed_width
    for kind, frame in survey_files.pnad(people, 2008).items():
        write(
            frame,
            "pnad-2008",
            kind,
            folder / {"persons": "PES2008.txt", "households": "DOM2008.txt"}[kind],
        )
    (folder / "censo2010").mkdir()
    persons = survey_files.census(people, 2010)
    write(persons, "census-2010", "persons", folder / "censo2010" / "Amostra_Pessoas.txt")


def commands(code):
    return re.findall(r"^(?:\$ )?(brassvar (?:.*\\\n)*.*)$", code, re.MULTILINE)


def output_of(command):
    return brassvar(*shlex.split(command.replace("\\\n", ""), comments=True)[1:]).stdout


def with_real_output(page):
    """The page's text, from an empty folder."""
    namespace = {}

    def run(block):
        language, code = block.groups()
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(compile(code, page.name, "exec"), namespace)
            output = re.sub(r" +$", "", printed.getvalue(), flags=re.MULTILINE)
            return f"```python\n{code}```\n" + (f"\n```text\n{output}```\n" if output else "")
        shown = "".join(f"$ {command}\n{output_of(command)}" for command in commands(code))
        return f"```console\n{shown}```\n" if language == "console" else block[0]

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        if re.search("PES2008|censo2010", text := page.read_text("utf-8")):
            write_downloads(Path(folder))
        return BLOCK.sub(run, text)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bv.BrassvarWarning)
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        page.write_text(with_real_output(page), "utf-8")
