"""The `scenario` container's decisions. tests/deploy tries them in real containers."""

import pytest

from skylease.compose import prepare

CITY = {"SKYLEASE_SCENARIO": "city", "SKYLEASE_OPTIONS": "--seed 2"}


@pytest.fixture
def files(tmp_path):
    (tmp_path / "files").mkdir()
    return tmp_path / "files"


@pytest.fixture
def unchecked(monkeypatch):
    monkeypatch.setattr(prepare, "_check", lambda setup: 0)


@pytest.mark.parametrize(
    "given", [{}, {"SKYLEASE_OPTIONS": ""}, {"SKYLEASE_SCENARIO": "city"}, CITY]
)
def test_settings_that_are_left_out_keep_a_run_under_way(volume, files, unchecked, given):
    prepare.prepare(volume, files, CITY)
    running = volume.current
    with volume.hold_orchestrator_lock():
        assert prepare.prepare(volume, files, given) == 0
    assert (volume.current, volume.next) == (running, None)


def test_a_run_that_is_over_leaves_no_setting_behind(volume, files, unchecked):
    prepare.prepare(volume, files, CITY)
    prepare.prepare(volume, files, {})
    assert not any(volume.current.settings.values())


def test_the_copy_has_no_key_run_or_hidden_file(volume, files, unchecked):
    for name in ("a.toml", "data/b.csv", "acme.key", ".env", ".git/HEAD", "old/trace.sqlite"):
        (files / name).parent.mkdir(exist_ok=True)
        (files / name).touch()
    prepare.prepare(volume, files, {})
    assert {path.name for path in volume.current.files.rglob("*")} == {"a.toml", "data", "b.csv"}


def test_a_scenario_finds_its_base_in_the_copy(volume, files):
    (files / "lib").mkdir()
    (files / "lib/base.toml").write_text('base = "stadium"')
    (files / "mine.toml").write_text('base = "lib/base.toml"')
    assert prepare.prepare(volume, files, {"SKYLEASE_SCENARIO": "mine.toml"}) == 0
    assert (volume.current.files / "lib/base.toml").is_file()


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("SKYLEASE_SCENARIO", "stadum", "stadum"),
        ("SKYLEASE_OPTIONS", "--set 'name=open", "SKYLEASE_OPTIONS"),
        ("SKYLEASE_MAX_TRACE_MB", "1GB", "SKYLEASE_MAX_TRACE_MB"),
    ],
)
def test_a_mistake_is_named_and_stages_nothing(
    volume, files, monkeypatch, capfd, name, value, words
):
    monkeypatch.chdir(files)
    monkeypatch.setenv(name, value)
    assert prepare.main() == 2
    assert words in capfd.readouterr().err
    assert not list(volume.folder.iterdir())
