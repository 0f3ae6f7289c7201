"""What a run comes to, in brief. Run by the first release, this script printed runs.json:

python tests/released/record.py EXAMPLES DATA
"""

import hashlib
import json
import sys
from pathlib import Path

from skylease_orchestrator import simulate

_COLUMNS = ["round", "uav", "status", "start_s", "end_s", "power_w", "payment", "delivered_bits"]


def record(run):
    """Numbers are kept apart from the digest, since their last digits depend on the machine."""
    messages = run.messages
    routes = messages[["type", "sender", "to", "round"]].fillna("").to_numpy().tolist()
    fields = [sorted(body) for body in messages.body]
    return {
        "messages": len(messages),
        "digest": hashlib.sha256(json.dumps([routes, fields]).encode()).hexdigest(),
        "contracts": run.contracts[_COLUMNS].to_numpy().tolist(),
    }


if __name__ == "__main__":
    examples, data = map(Path, sys.argv[1:])
    scenarios = {
        "stadium": "stadium",
        "plugins": examples / "plugins" / "scenario.toml",
        "white-night": data / "melbourne" / "white-night.toml",
    }
    lines = (f'"{name}": {json.dumps(record(simulate(s)))}' for name, s in scenarios.items())
    print("{\n" + ",\n".join(lines).replace('["', '\n  ["') + "\n}")
