import nbformat
import pytest
from helpers import ROOT
from nbclient import NotebookClient

FOLDER = ROOT / "notebooks"


def cells_with_output(notebook):
    return [cell.id for cell in notebook.cells if cell.get("outputs")]


@pytest.mark.parametrize("name", ["tutorial", "silva_pessoa", "methods_review"])
def test_the_notebook_runs_and_is_stored_with_its_results(name):
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)
    stored = cells_with_output(notebook)
    NotebookClient(notebook, resources={"metadata": {"path": FOLDER}}).execute()
    assert stored
    assert set(stored) <= set(cells_with_output(notebook))
