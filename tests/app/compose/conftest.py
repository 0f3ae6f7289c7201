import pytest

from skylease.compose.stage import SettingsVolume


@pytest.fixture
def volume(tmp_path, monkeypatch):
    monkeypatch.setenv("SKYLEASE_BUS", "tcp://bus:5555")
    (tmp_path / "stage").mkdir()
    monkeypatch.setenv("SKYLEASE_STAGE", str(tmp_path / "stage"))
    return SettingsVolume()
