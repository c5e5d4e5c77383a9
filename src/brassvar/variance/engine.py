"""The way in: a source and a request give each domain's totals and V."""

from typing import TypeAlias

from brassvar.answers.request import Request, Scope
from brassvar.design.design import Design, PartitionedDesign
from brassvar.design.tabulation import Tabulation
from brassvar.variance.estimated_totals import EstimatedTotals
from brassvar.variance.sources.design_totals import design_totals
from brassvar.variance.sources.partitions import partitioned_totals
from brassvar.variance.sources.table_totals import table_totals

Source: TypeAlias = Design | Tabulation


def estimate_totals(source: Source, request: Request, scope: Scope) -> EstimatedTotals:
    if isinstance(source, Tabulation):
        return table_totals(source, request, scope)
    if isinstance(source, PartitionedDesign):
        return partitioned_totals(source, request, scope)
    return design_totals(source, request, scope)
