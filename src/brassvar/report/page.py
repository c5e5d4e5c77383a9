"""The report: one self-contained HTML page, with the findings first."""

from base64 import b64encode
from dataclasses import replace

import numpy as np

from brassvar.inference.estimates import Estimates
from brassvar.inference.formulas.flags import Flag, rows_with
from brassvar.report.figures import plots
from brassvar.report.figures.figure import Chart
from brassvar.report.grades import within
from brassvar.report.record import record_lines
from brassvar.report.style import Styled
from brassvar.report.tables import markup
from brassvar.report.tables.blocks import Block
from brassvar.report.tables.cv_table import grade_counts
from brassvar.report.tables.frame_tables import frame_table
from brassvar.report.tables.table import Table

_MOST_DIAGNOSTIC_ROWS = 500
_MOST_COLUMNS_COUNTED = 20


def report_page(result: Estimates, styled: Styled, table: Table) -> str:
    say, diagnostics = styled.say, []
    # Diagnostics would give away the estimates that suppression hides.
    frames = {} if styled.hidden.any() else result.diagnostics()
    for name, frame in frames.items():
        part = frame_table(name, frame, styled.rows, say)._shortened(_MOST_DIAGNOSTIC_ROWS)
        diagnostics.append((part.title, part._blocks[0], part.notes))
    charts = plots.standard_charts(result, styled, frames.get("points"))
    findings, counts = _findings(styled)
    return page(table, styled, findings, counts, charts, diagnostics)


def page(
    table: Table,
    styled: Styled,
    findings: list[str] | None = None,
    counts: Block | None = None,
    charts: list[Chart] | None = None,
    diagnostics: list | None = None,
) -> str:
    return markup.html(
        "report.html",
        styled.say,
        table=table,
        blocks=table._blocks,
        findings=findings,
        counts=counts,
        figures=[(c.get_suptitle(), b64encode(c._repr_png_()).decode()) for c in charts or []],
        diagnostics=diagnostics,
        record=record_lines(styled.rows, styled.say),
    )


def _findings(styled: Styled) -> tuple[list[str], Block | None]:
    rows, say, count = styled.rows, styled.say, len(styled.rows.domains.keys)
    flagged = rows_with(rows.flagged, frozenset(Flag), rows.estimate.shape)[:count]
    findings, counts = [], None
    if "p_value" in rows.extras:
        p_values, level = (
            rows.extras.get("p_holm", rows.extras["p_value"]),
            1 - rows.settings["level"],
        )
        sentence = "{} of {} comparisons have a p-value below {}."
        findings.append(
            say(sentence, int((p_values < level).sum()), p_values.size, say.marks(f"{level:.3g}"))
        )
    if styled.scale:
        limit = styled.limit or styled.scale.limits[-1]
        fit = within(rows, limit)[:count] & ~flagged
        sentence = "{} of {} domains are publishable in full, and {} of {} estimates."
        findings += [
            say(sentence, int(fit.all(axis=1).sum()), count, int(fit.sum()), fit.size),
            say("Publishable means a grade, a CV of at most {} and no flag.", say.percent(limit)),
        ]
        if len(rows.quantities) <= _MOST_COLUMNS_COUNTED:
            graded = grade_counts(styled)
            numbers = np.vstack([graded.numbers, fit.sum(axis=0)])
            labels = [*graded.labels, (say("Publishable"),)]
            counts = replace(
                Block.of(graded.title, [""], labels, graded.headers, numbers, 0), has_total=True
            )
    findings.append(say("{} of {} estimates are flagged.", int(flagged.sum()), flagged.size))
    return [*findings, *map(say, rows.notes)], counts
