import pytest

from skylease_data.dataset import load_dataset
from skylease_data.settings import DataSettings


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def load(write):
    """Load a data set from the content of its files and the other keys of `[data]`."""

    def load(traffic, *, seed=0, history=False, **keys):
        for key in {"places", "stations"} & keys.keys():
            keys[key] = str(write(keys[key], f"{key}.csv"))
        settings = DataSettings(traffic=str(write(traffic, "traffic.csv")), **keys)
        return load_dataset(settings, cell_radius_m=500, seed=seed, history=history)

    return load
