"""Pins a release. Run it with that release's Python: README.md has the steps.

python tests/released/pin.py FOLDER [PART ...]
"""

import io
import json
import lzma
import os
import shutil
import sqlite3
import subprocess
import sys
import tarfile
import tomllib
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import skylease

sys.path.insert(0, str(Path(__file__).parents[1]))

from released import pin_models, pin_surface
from released.record import reading, results, without_known_errors
from released.stored import RELEASES, unpack_trace

CHECKOUT = Path(skylease.__file__).parents[2]
BUILT_IN = ["festival"]
TRACED = {
    "proactive": ["simulate"],
    "nr": ["simulate"],
    "buildings": ["simulate"],
    "faults": ["simulate"],
    "lockstep": ["run", "--lockstep"],
}
SWEEP = ["--grid=mechanism=contract,closest", "--grid=fleet.uavs=1,3", "--replications=2"]
MOST_BYTES = 60_000
ELSEWHERE = "elsewhere"
"""Stands for the scenarios' folder, whose whole path a run writes down."""


def surface(folder, scratch):
    (folder / "surface.toml").write_text(pin_surface.describe(CHECKOUT))
    frames = (CHECKOUT / "protocol" / "frames.json").read_bytes()
    _write_packed(folder / "frames.json.xz", frames, scratch)


def examples(folder, scratch):
    listed = subprocess.check_output(["git", "ls-files", "examples"], cwd=CHECKOUT, text=True)
    _write_archive(folder / "examples.tar.xz", CHECKOUT, listed.splitlines(), scratch)


def runs(folder, scratch):
    paper = {path.stem: path for path in _scenarios(folder, proactive=False)}
    paper |= {name: name for name in BUILT_IN}
    paper["plugins"] = CHECKOUT / "examples" / "plugins" / "scenario.toml"
    _write_json(folder / "runs.json", {name: _simulated(each) for name, each in paper.items()})


def proactive(folder, scratch):
    found = {path.stem: _simulated(path) for path in _scenarios(folder, proactive=True)}
    _write_json(folder / "proactive.json", found)


def traces(folder, scratch):
    (folder / "traces").mkdir(exist_ok=True)
    for name, command in TRACED.items():
        scenario, packed = folder / "scenarios" / f"{name}.toml", folder / "traces" / name
        _skylease(scratch, *command, scenario, "--out", name)
        trace = _without_paths(scratch / name / "trace.sqlite", scenario.parent)
        _write_packed(packed.with_suffix(".sqlite.xz"), trace, scratch)
        stored = unpack_trace(packed.with_suffix(".sqlite.xz"), scratch / f"{name}-stored")
        with skylease.open_run(stored) as run:
            found = without_known_errors(reading(run), run, _has_buildings(scenario))
        _write_json(packed.with_suffix(".json"), found)


def sweep(folder, scratch):
    _skylease(scratch, "sweep", folder / "scenarios" / "sweep.toml", *SWEEP, "--out=sweep")
    about = scratch / "sweep" / "about.json"
    about.write_text(about.read_text().replace(str(folder / "scenarios"), ELSEWHERE))
    (scratch / "sweep" / "arguments.txt").write_text("\n".join(SWEEP))
    # The figures are drawn again whenever a sweep ends, and would be most of the bytes.
    kept = [f"sweep/{path.name}" for path in sorted(scratch.glob("sweep/*.*"))]
    _write_archive(folder / "sweep.tar.xz", scratch, kept, scratch)


def models(folder, scratch):
    out = folder / "models" / pin_models.LIBRARIES
    out.mkdir(parents=True, exist_ok=True)
    for name, pickled, expected in pin_models.fitted():
        _write_packed(out / f"{name}.pickle.xz", pickled, scratch)
        _write_json(out / f"{name}.json", expected)


PARTS = {
    part.__name__: part for part in (surface, examples, runs, proactive, traces, sweep, models)
}


def _scenarios(folder, proactive):
    for path in sorted(folder.glob("scenarios/*.toml")):
        policy = tomllib.loads(path.read_text()).get("station", {}).get("policy", "paper")
        if (policy != "paper") == proactive and path.stem != "sweep":
            yield path


def _has_buildings(scenario):
    keys = tomllib.loads(scenario.read_text()) if isinstance(scenario, Path) else {}
    return "buildings" in keys.get("radio", {})


def _simulated(scenario):
    with skylease.simulate(scenario) as run:
        return without_known_errors(results(run), run, _has_buildings(scenario))


def _skylease(scratch, *arguments):
    environment = os.environ | {"SKYLEASE_HOME": str(scratch / "home")}
    command = [sys.executable, "-m", "skylease", *arguments]
    subprocess.run(command, cwd=scratch, env=environment, stdout=subprocess.DEVNULL, check=True)


def _without_paths(trace, scenarios):
    with closing(sqlite3.connect(trace, isolation_level=None)) as db:
        move = "UPDATE meta SET value = replace(value, ?, ?) WHERE key = 'header'"
        db.execute(move, [str(scenarios), ELSEWHERE])
        db.execute("VACUUM")
    return trace.read_bytes()


def _write_archive(path, root, names, scratch):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w") as archive:
        for name in names:
            member, content = tarfile.TarInfo(name), (root / name).read_bytes()
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    _write_packed(path, stream.getvalue(), scratch)


def _write_packed(path, content, scratch):
    for local in (scratch, CHECKOUT, Path(__file__).parents[2], sys.prefix):
        if os.fsencode(local) in content:
            sys.exit(f"{path} would name {local}")
    if len(packed := lzma.compress(content)) > MOST_BYTES:
        sys.exit(f"{path} would have {len(packed):,} bytes: make it smaller")
    path.write_bytes(packed)


def _write_json(path, content):
    path.write_text(_in_rows(content) + "\n")


def _in_rows(value, indent=""):
    """JSON with a line for each row of a table, and ten digits in a number."""
    rounded = json.loads(json.dumps(value), parse_float=lambda text: float(f"{float(text):.10g}"))
    text = json.dumps(rounded)
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if len(text) < 100 or not any(isinstance(item, dict | list) for item in items):
        return text
    keys = [f"{json.dumps(key)}: " for key in value] if isinstance(value, dict) else None
    rows = [_in_rows(item, f"{indent} ") for item in items]
    rows = [f"\n {indent}{keys[i] if keys else ''}{row}" for i, row in enumerate(rows)]
    return f"{text[0]}{','.join(rows)}\n{indent}{text[-1]}"


def pin(folder, parts):
    if not (folder / "scenarios").exists():
        last = [release for release in RELEASES if (release / "scenarios").exists()][-1]
        shutil.copytree(last / "scenarios", folder / "scenarios")
    for part in parts:
        with TemporaryDirectory() as scratch:
            PARTS[part](folder, Path(scratch).resolve())
        print(f"Pinned: {part}")


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= PARTS.keys():
        sys.exit(f"{__doc__}\nThe parts are {', '.join(PARTS)}. By default, all.")
    pin(Path(sys.argv[1]).resolve(), sys.argv[2:] or PARTS)
