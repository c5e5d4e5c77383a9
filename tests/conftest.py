import pytest

import brassvar as bv
from brassvar.report import language


@pytest.fixture(scope="session")
def simulated():
    return bv.simulate(20_000, seed=1)


@pytest.fixture(scope="session")
def by_state(simulated):
    return bv.child_mortality(simulated.design, by="uf", total=True)


@pytest.fixture(autouse=True)
def no_missing_translation(monkeypatch):
    """Catches the phrases that are built at run time, which no search of the source finds."""
    monkeypatch.setattr(language, "untranslated", lambda text: pytest.fail(f"pt.po lacks {text!r}"))
