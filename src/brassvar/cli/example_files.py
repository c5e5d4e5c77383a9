"""The example data as files."""

from pathlib import Path

import pandas as pd

from brassvar.report.destination import whole_or_nothing
from brassvar.simulation.examples import EXAMPLES, example

_HELP = {
    "age": "The mothers' age group. Keep all seven rows.",
    "women": "All women of this age, with or without children.",
    "born": "The total number of children ever born alive to them.",
    "dead": "How many of those children have died.",
}


def write_example(name: str) -> str:
    """Says what it did. A file of that name may be the user's own, and is never replaced."""
    path = Path(name + EXAMPLES[name].suffix)
    if path.exists():
        return f"Kept {path}, which exists already. Delete it to get a new copy."
    data = example(name)
    with whole_or_nothing(path) as scratch:
        if path.suffix == ".xlsx":
            _write_workbook(data, scratch)
        elif path.suffix == ".geojson":
            scratch.write_text(data.to_json(drop_id=True), encoding="utf-8")
        else:
            data.to_csv(scratch, index=False, lineterminator="\n")
    return f"Wrote {path}."


def _write_workbook(data: pd.DataFrame, path: Path) -> None:
    """The instructions are in a text box, so that the cells hold the table alone."""
    import xlsxwriter

    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("Table")
        # As text, since a spreadsheet turns some age groups into dates.
        sheet.set_column(0, 0, 10, book.add_format({"num_format": "@"}))
        sheet.set_column(1, 3, 14)
        sheet.write_row(0, 0, list(data), book.add_format({"bold": True, "bottom": 1}))
        sheet.write_column(1, 0, data["age"].tolist())
        lines = [f"{name}: {text}" for name, text in _HELP.items()]
        lines += [
            "",
            "Save the file, and then run:",
            "brassvar mortality workbook.xlsx --count women --worksheet",
        ]
        sheet.insert_textbox(0, 5, "\n".join(lines), {"width": 480, "height": 170})
