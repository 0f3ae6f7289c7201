"""The published specification says what the code does."""

import json
import re
import runpy
from pathlib import Path

import msgpack
import pytest
from jsonschema import Draft202012Validator

from skylease_orchestrator.bus import access_control
from skylease_orchestrator.runners.lockstep import remote_agent
from skylease_orchestrator.scenario.schema import TimeoutKeys
from skylease_orchestrator.world.registry import MAX_UAVS_OF_AN_OUTSIDER
from skylease_protocol import codec, link, names
from skylease_protocol.catalog import BODIES
from skylease_protocol.messages.batch import MAX_LOTS
from skylease_protocol.messages.flight import LONGEST_DELAY_S

UNITS = {
    "s": "seconds",
    "m": "metres",
    "m2": "square metres",
    "mps": "metres a second",
    "w": "watts",
    "j": "joules",
    "bits": "bits",
    "bps": "bits a second",
    "hz": "hertz",
    "db": "decibels",
    "rad": "radians",
    "kg": "kilograms",
    "per_s": "a second",
}
OTHER_UNITS = "money|watts|ratio|share|degree"


@pytest.fixture(scope="module")
def generated(spec):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(spec.parent / "tools")
        return runpy.run_path(str(spec.parent / "tools" / "wire_spec.py"))["files"]()


@pytest.fixture(scope="module")
def schemas(spec):
    return {path.stem: json.loads(path.read_bytes()) for path in spec.glob("schemas/*.json")}


@pytest.fixture(scope="module")
def readme(spec):
    return (spec / "README.md").read_text(encoding="utf-8")


def test_the_published_files_are_what_the_models_generate(spec, generated):
    paths = [spec / "messages.md", spec / "frames.json", *spec.glob("schemas/*")]
    published = {str(path.relative_to(spec)): path.read_text(encoding="utf-8") for path in paths}
    drifted = [name for name in published | generated if published.get(name) != generated.get(name)]
    assert not drifted, "run: python tools/wire_spec.py"


def test_every_type_has_an_example(frames):
    assert frames.keys() == BODIES.keys()


def test_each_example_s_bytes_hold_its_message(frames):
    for frame in frames.values():
        held = msgpack.unpackb(bytes.fromhex(frame["hex"]))
        assert json.loads(json.dumps(held, default=bytes.hex)) == frame["message"]


def test_each_example_fits_the_schemas(frames, schemas):
    for kind, frame in frames.items():
        Draft202012Validator(schemas["envelope"]).validate(frame["message"])
        Draft202012Validator(schemas[kind]).validate(frame["message"]["body"])


@pytest.mark.parametrize("body", [{}, {"theta": 0}, {"theta": "1"}, {"theta": 1, "thetta": 1}])
def test_a_schema_refuses_what_the_bus_refuses(schemas, body):
    assert not Draft202012Validator(schemas["reply"]).is_valid(body)


def test_the_bus_lets_each_example_through(frames):
    door = access_control.AccessControl()
    welcome = codec.decode(bytes.fromhex(frames["welcome"]["hex"]))
    for name in (welcome.body.name, "station-1", "lock", "uav-1", "uav-2"):
        door.note(welcome._replace(body=welcome.body.model_copy(update={"name": name})))
    for kind, frame in frames.items():
        if (owner := names.owner_of(frame["message"]["sender"])).role is not names.Role.BUS:
            sent = [frame["topic"].encode(), bytes.fromhex(frame["hex"])]
            assert door.check(owner, sent, 0.0).type == kind


def test_every_quantity_states_its_unit(schemas):
    models = [m for schema in schemas.values() for m in (schema, *schema.get("$defs", {}).values())]
    for model in models:
        for name, field in model["properties"].items():
            description = " ".join(field["description"].split())
            if unit := UNITS.get(name) or UNITS.get(name.rpartition("_")[2]):
                assert unit in description, f"{model['title']}.{name}"
            elif any(each.get("type") == "number" for each in field.get("anyOf", [field])):
                assert re.search(OTHER_UNITS, description), f"{model['title']}.{name}"


def test_the_frames_of_the_first_release_keep_their_meaning():
    """first_release.hex is never regenerated: programs out there send these bytes."""
    for line in Path(__file__).with_name("first_release.hex").read_text().split():
        then = bytes.fromhex(line)
        assert holds(msgpack.unpackb(codec.encode(codec.decode(then))), msgpack.unpackb(then))


def holds(now, then):
    """Whether `now` is `then`, but for fields added at any depth."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.mark.parametrize(
    "phrase",
    [
        f"At most {codec.MAX_BYTES >> 10} KiB, or {codec.MAX_WORLD_BYTES >> 20} MiB",
        f"{access_control.AGENT_RATE:,} messages a second from an agent, "
        f"and {access_control.OPERATOR_RATE:,} from",
        f"bursts of {access_control.BURST_S} seconds",
        f"at most {MAX_UAVS_OF_AN_OUTSIDER:,} names",
        f"`ZMQ_SNDHWM` and `ZMQ_RCVHWM` of both sockets to {link.HIGH_WATER_MARK:,}",
        f"{remote_agent.MOST_TIMERS_A_SECOND:,} times",
        f"at most {MAX_LOTS} lots",
        f"a further {LONGEST_DELAY_S:g} s ahead",
        f"`{names.OPERATOR_PATTERN}`",
        f"`{names.SUFFIX_PATTERN}`",
    ],
)
def test_the_readme_states_the_real_limit(readme, phrase):
    assert phrase in readme


def test_the_readme_states_the_real_time_outs(readme):
    speed = 1e4
    floors = TimeoutKeys().at_speed(speed)
    for name, default_s in TimeoutKeys().at_speed(0):
        assert f"| `{name}` | {default_s:g} | {getattr(floors, name) / speed:g} |" in readme


def test_the_readme_s_message_is_the_example_reply(readme, frames):
    shown = re.search(r'```json\n(\{"v".*?)```', readme, re.DOTALL)[1]
    assert json.loads(shown) == frames["reply"]["message"]
