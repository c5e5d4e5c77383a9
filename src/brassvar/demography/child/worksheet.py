"""The columns of Brass's worksheet, from the women to q(x), as quantities with errors."""

from dataclasses import replace

from brassvar.demography import parities
from brassvar.demography.child.method import ChildMethod
from brassvar.demography.child.model import child_model
from brassvar.inference.formulas.model import Model, Quantity, Steps
from brassvar.notes import Note


def steps_to_qx(model: Model, method: ChildMethod) -> Model:
    """Each quantity is labelled by its `group` of mothers, and by its `column`."""
    steps, quantities = Steps.continuing(model), []
    known = parities.known_shares(steps, method.unknown_parity, len(method.band_starts))
    for mothers in child_model(method).mothers:
        group, columns = mothers.group, []
        if method.needs_women:
            women = sum(steps[f"M{band + 1}"] for band in group.bands)
            columns.append((Note("Women"), women, 0))
        columns += [(Note("Born"), mothers.born, 0), (Note("Dead"), mothers.dead, 0)]
        if method.needs_women:
            columns.append((Note("Mean parity"), mothers.born / women / known[group.bands[0]], 3))
        columns.append((Note("Proportion dead"), mothers.proportion, 4))
        if mothers.multiplier != 1:
            columns.append((Note("Multiplier"), mothers.multiplier, 4))
        labels = {**mothers.q.labels, "group": group.name}
        quantities += [
            Quantity(
                steps.let("column", value), {**labels, "column": name}, name, decimals=decimals
            )
            for name, value, decimals in columns
        ]
        quantities.append(replace(mothers.q, labels={**labels, "column": "q(x)"}))
    return steps.model(Note("Worksheet of Brass's method"), quantities, model.notes)
