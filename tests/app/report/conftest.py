import pytest

from support.streets import streets


@pytest.fixture(scope="package")
def town(tmp_path_factory):
    """The open trace of a run with buildings and a walking crowd."""
    with streets(tmp_path_factory.mktemp("town")) as trace:
        yield trace
