import json

import pytest
import zmq

from skylease_protocol.keys import Key, KeyFileError
from skylease_protocol.names import Role


def new_key():
    public, secret = map(bytes.decode, zmq.curve_keypair())
    return Key(role=Role.UAV, operator="acme", public=public, secret=secret, bus_public=public)


@pytest.fixture
def key():
    return new_key()


@pytest.fixture
def path(key, tmp_path):
    key.write(tmp_path / "acme.key")
    return tmp_path / "acme.key"


def test_a_key_survives_its_file(key, path):
    assert Key.read(path) == key


def test_the_file_has_the_fields_that_the_specification_shows(path, spec):
    shown = (spec / "README.md").read_text(encoding="utf-8").split("```json\n")[1].split("```")[0]
    assert json.loads(path.read_text()).keys() == json.loads(shown).keys()


def test_only_its_owner_may_read_the_file(path):
    assert path.stat().st_mode & 0o777 == 0o600


def test_a_key_never_replaces_a_file_and_leaves_no_draft(key, path):
    with pytest.raises(FileExistsError):
        new_key().write(path)
    assert Key.read(path) == key
    assert list(path.parent.iterdir()) == [path]


def test_printing_a_key_hides_the_secret(key):
    assert key.secret not in f"{key} {key!r}"


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(KeyFileError, match=r"absent\.key: No such file"):
        Key.read(tmp_path / "absent.key")


@pytest.mark.parametrize("content", [b"", b"\xff\xfe\x00", b"[]", b"{"])
def test_another_kind_of_file_is_called_that(path, content):
    path.write_bytes(content)
    with pytest.raises(KeyFileError, match=r"acme\.key is not a key file"):
        Key.read(path)


@pytest.mark.parametrize("field", ["role", "operator", "public", "secret", "bus_public"])
def test_a_damaged_field_is_named_and_not_quoted(key, path, field):
    path.write_text(json.dumps(key.model_dump() | {field: f"{key.secret} "}))
    with pytest.raises(KeyFileError, match=f": {field}: ") as caught:
        Key.read(path)
    assert key.secret not in str(caught.value)
