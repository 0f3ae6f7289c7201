import pytest

from skylease_orchestrator.bus.keyring import holder_of, issue, key_path, make_keys, read_key
from skylease_orchestrator.errors import InputError
from skylease_protocol.names import Owner, Role


def test_each_role_gets_a_private_key_that_a_second_start_keeps(tmp_path):
    make_keys(tmp_path)
    first = {role: read_key(key_path(tmp_path, role)) for role in Role}
    make_keys(tmp_path)
    assert first == {role: read_key(key_path(tmp_path, role)) for role in Role}
    assert len({key.secret for key in first.values()}) == len(Role)
    assert {key_path(tmp_path, role).stat().st_mode & 0o777 for role in Role} == {0o600}


def test_an_issued_key_is_honoured_until_its_listing_is_deleted(tmp_path):
    issue(tmp_path, "acme", Role.UAV, tmp_path / "acme.key")
    public = read_key(tmp_path / "acme.key").public
    assert holder_of(tmp_path / "bus", public) == Owner(Role.UAV, "acme")
    (tmp_path / "bus" / "acme.uav.pub").unlink()
    assert holder_of(tmp_path / "bus", public) is None


@pytest.mark.parametrize(
    ("operator", "out", "words"),
    [
        ("acme", "new.key", "has a key"),
        ("other", "acme.key", "exists"),
        ("../x", "x", "cannot name"),
    ],
)
def test_issuing_never_replaces_a_key_or_escapes_the_folder(tmp_path, operator, out, words):
    issue(tmp_path, "acme", Role.UAV, tmp_path / "acme.key")
    with pytest.raises(InputError, match=words):
        issue(tmp_path, operator, Role.UAV, tmp_path / out)
