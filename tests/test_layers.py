"""Imports run one way."""

import ast

import pytest
from helpers import ROOT

MAY_IMPORT = {
    "io": set(),
    "sampling": set(),
    "surveys": {"io", "sampling"},
    "inference": {"sampling"},
    "demography": {"inference", "sampling"},
    "report": {"inference", "sampling"},
}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    imported = {
        node.module.split(".")[1]
        for path in (ROOT / "src" / "brassvar" / layer).glob("*.py")
        # Only the top level: Estimates' shorthands for tables and plots load `report` on use.
        for node in ast.parse(path.read_text("utf-8")).body
        if isinstance(node, ast.ImportFrom) and node.module.startswith("brassvar.")
    }
    assert imported & {*MAY_IMPORT, "cli"} <= {layer, *MAY_IMPORT[layer]}
    assert layer in imported
