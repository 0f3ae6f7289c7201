import os
from pathlib import Path

import pytest
from hypothesis import settings

from support.needs import unavailable

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets, which are not part of this repository."""
    folder = os.environ.get("SKYLEASE_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        unavailable("SKYLEASE_TEST_DATA does not name a folder of the public data sets")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def private_home(tmp_path_factory):
    """Keep the keys and agent state that tests make out of the user's own folders."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SKYLEASE_HOME", str(tmp_path_factory.mktemp("home")))
        yield
