import pytest

import brassvar as bv


@pytest.fixture(scope="session")
def simulated():
    return bv.simulate(20_000, seed=1)


@pytest.fixture(scope="session")
def by_state(simulated):
    return bv.child_mortality(simulated.design, by="uf", total=True)
