"""Names, topics and the address of a bus."""

import pytest

from skylease_protocol import topics
from skylease_protocol.link import Address
from skylease_protocol.names import GROUPS, Owner, Role, owner_of, role_of, round_id, station_of


@pytest.mark.parametrize(
    ("name", "owner"),
    [
        ("lock", Owner(Role.LOCK)),
        ("uav-7", Owner(Role.UAV)),
        ("acme.uav-8", Owner(Role.UAV, "acme")),
        ("station.uav-lock", Owner(Role.UAV, "station")),
        ("uav-1.observer", Owner(Role.OBSERVER, "uav-1")),
    ],
)
def test_a_name_shows_its_role_and_its_operator(name, owner):
    assert owner_of(name) == owner


@pytest.mark.parametrize(
    "name",
    [*sorted(GROUPS), "", "uav-", ".uav", "Acme.uav", "a.b.uav", "uav-1/", "uav-1\n", "uav-1:2"],
)
def test_a_group_or_a_malformed_name_has_no_role(name):
    assert role_of(name) is None


@pytest.mark.parametrize("owner", [Owner(Role.STATION), Owner(Role.UAV, "acme")], ids=str)
def test_an_owner_owns_the_names_that_it_makes(owner):
    assert owner_of(owner.name(3)) == owner_of(str(owner)) == owner


def test_a_round_names_its_station():
    assert station_of(round_id("station-12", 3)) == "station-12"


def test_a_topic_survives_the_wire():
    assert topics.unpack(topics.pack("acme.uav-3", 12, 4071)) == ("acme.uav-3", 12, 4071)


def test_a_subscription_matches_its_own_address_and_no_longer_one():
    prefix = topics.subscription("uav-1")
    assert topics.pack("uav-1", 1, 1).startswith(prefix)
    assert not topics.pack("uav-10", 1, 1).startswith(prefix)


@pytest.mark.parametrize(
    ("text", "whole"),
    [
        ("tcp://127.0.0.1:7000", "tcp://127.0.0.1:7000"),
        ("bus:7000", "tcp://bus:7000"),
        ("bus", "tcp://bus:5555"),
        ("[::1]", "tcp://[::1]:5555"),
        ("tcp://[fe80::1%eth0]:7000", "tcp://[fe80::1%eth0]:7000"),
    ],
)
def test_an_address_needs_only_a_host(text, whole):
    assert str(Address.parse(text)) == whole


@pytest.mark.parametrize("text", ["", "ipc://bus", "bus:port", "bus:65535", "bus:1/path"])
def test_a_bad_address_is_shown_a_good_one(text):
    with pytest.raises(ValueError, match="such as tcp://"):
        Address.parse(text)
