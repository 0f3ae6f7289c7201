import pytest

from support import city


@pytest.fixture(scope="session")
def among_blocks(tmp_path_factory):
    """The changes that put a scenario among generated buildings."""
    return city.settings(city.blocks(seed=1), tmp_path_factory.mktemp("blocks"))
