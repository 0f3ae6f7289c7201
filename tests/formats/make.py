"""Writes a version's stored files from its scenario: `python tests/formats/make.py v1`."""

import json
import lzma
import sys
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.trace.header import FILE
from skylease_orchestrator.trace.writer import Writer
from skylease_orchestrator.world.world import World
from skylease_protocol.catalog import BODIES
from skylease_protocol.codec import Message, encode
from skylease_protocol.messages.observation import Dropped, Gap, Resumed
from skylease_protocol.messages.session import Refusal

MOST_BYTES = 60_000
NEVER_RECORDED = {"ping", "pong", "open", "close", "status", "step", "done", "record"}
ONLY_LIVE = [
    Message(Refusal(instance="late", reason="no room"), "orchestrator", "station-new99"),
    Message(Gap(way="from_bus", address="uavs", missing=2), "bus", "observers"),
    Message(Dropped(owner="uav", reason="malformed", count=1, detail="cut"), "bus", "observers"),
    Message(Resumed(), "bus", "observers"),
]


def make(folder):
    # Without its plugin path, the scenario names no folder of the machine that made it.
    scenario = load_scenario(folder / "scenario.toml").model_copy(update={"plugin_path": None})
    with TemporaryDirectory() as scratch:
        Simulator(World(scenario), Path(scratch)).run().close()
        writer = Writer.resume(Path(scratch))
        for message in ONLY_LIVE:
            writer.append(writer.trace.end_s, message, encode(message))
        with writer.close() as trace:
            expected = {
                "types": Counter(entry.message.type for entry in trace.entries()),
                "summary": summarize(trace),
                "contracts": [asdict(row) for row in Contracts(trace)],
            }
        packed = lzma.compress(Path(scratch, FILE).read_bytes())
    if missing := BODIES.keys() - NEVER_RECORDED - expected["types"].keys():
        sys.exit(f"the trace has no {', '.join(sorted(missing))}: change the scenario or ONLY_LIVE")
    if len(packed) > MOST_BYTES:
        sys.exit(f"the trace packs to {len(packed):,} bytes: make the scenario smaller")
    (folder / f"{FILE}.xz").write_bytes(packed)
    resolved = scenario.model_dump(mode="json", exclude_none=True)
    for name, content in (("scenario.json", resolved), ("expected.json", expected)):
        (folder / name).write_text(json.dumps(content, indent=1) + "\n")
    print(f"{len(expected['types'])} types of message in {len(packed):,} bytes")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    make(Path(__file__).parent / sys.argv[1])
