"""Diagnostics, plans and tests as tables for people."""

import pandas as pd

from brassvar.errors import MODEL_BASED, SIMULATED
from brassvar.inference.rows import Rows
from brassvar.report.language import Language
from brassvar.report.tables.blocks import Block
from brassvar.report.tables.table import Table

TITLES = {
    "reversals": "Falls of q(x) with age, and whether sampling error explains them",
    "denominators": "Denominators: their CV and the ratio's approximate bias",
    "answers": "Mean parities, sex ratios at birth and unknown answers",
    "families": "Spread across model families, beside the sampling error",
    "points": "Points of the fit",
    "coefficients": "Coefficients of the model, in logits for probabilities",
    "residuals": "Direct estimates against the regression",
    "shrinkage": "Direct against smoothed estimates",
    "equality": "Test that the domains are equal",
    "plan": "Sample needed for the target CV",
    "wald": "Wald test that the domains are equal",
}


def frame_table(name: str, frame: pd.DataFrame, rows: Rows, say: Language) -> Table:
    """`frame` belongs to the result `rows`, whose `by` columns lead it unless it is a test."""
    codes, labelled = rows.domains.frame, rows.domains.labelled
    n_keys = 0 if name in ("wald", "equality", "coefficients") else codes.shape[1]
    frame = frame.copy()
    for place in range(n_keys):
        labels = dict(zip(codes.iloc[:, place], labelled.iloc[:, place], strict=True))
        frame.isetitem(place, frame.iloc[:, place].map(labels))
    notes = [
        say(note)
        for note in rows.notes
        if note in (SIMULATED, MODEL_BASED) or note.startswith("Source: ")
    ]
    title = say(TITLES[name])
    if "measure" in rows.settings and name in ("plan", "wald", "equality"):  # the user gave a title
        title = f"{say(rows.title)}: {title}"
    return Table(title, [Block.from_frame("", frame, say, n_keys)], notes, say)
