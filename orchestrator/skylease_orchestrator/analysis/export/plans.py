"""A folder of flight plans: a file for each sortie, and an index of when each takes off."""

import csv
import json
from collections import Counter
from collections.abc import Iterator, Mapping
from io import StringIO
from pathlib import Path

from skylease_data.text import csv_cell
from skylease_orchestrator.analysis.export.antimeridian import plane_of
from skylease_orchestrator.analysis.export.geofence import Geofence, ZoneFences
from skylease_orchestrator.analysis.export.qgroundcontrol import plan
from skylease_orchestrator.analysis.export.sorties import ClockTime, SortiePath, choose_sorties
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.files import make_folder, write_file
from skylease_orchestrator.trace.header import Header
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.trace.selection import Selection
from skylease_orchestrator.units import count, listing

INDEX = "index.csv"

_FEW_FENCE_POINTS = 64
"""As many as PX4 stores on some boards. ArduPilot's least is 70."""
_MOST_ZONES_TOLD = 10
_NARROW_GAP_M = 10.0


def write_plans(
    trace: Trace, selection: Selection, folder: Path, clock: ClockTime | None
) -> tuple[int, list[str]]:
    """Write all of the plans or none. Gives how many there are, and what a pilot must know."""
    header = trace.header
    paths, notes = choose_sorties(trace, selection)
    plane, zones = plane_of(header, "A flight plan"), ZoneFences(header.zones or ())
    _check_unused(folder)
    fences = {name: zones.around(path) for name, path in paths.items()}
    files = {
        f"{name}.plan": json.dumps(plan(path, fences[name], plane), indent=2) + "\n"
        for name, path in paths.items()
    }
    _write_all(folder, files | {INDEX: _index(paths, fences, clock)})
    return len(paths), [*notes, *_fence_notes(header, fences), *_cautions(header)]


def _check_unused(folder: Path) -> None:
    if not folder.is_dir():
        return
    names = sorted(path.name for path in folder.iterdir())
    if held := [name for name in names if name.lower().endswith(".plan") or name == INDEX]:
        raise InputError(
            f"{folder} already holds {listing(held, 2)}; choose another folder, or remove those"
        )


def _write_all(folder: Path, files: Mapping[str, str]) -> None:
    make_folder(folder)
    try:
        for name, text in files.items():
            write_file(folder / name, text.encode())
    except BaseException:
        for name in files:
            if (folder / name).is_file():
                (folder / name).unlink()
        raise


def _index(
    paths: Mapping[str, SortiePath], fences: Mapping[str, Geofence], clock: ClockTime | None
) -> str:
    rows = []
    for name, path in paths.items():
        times_s = {"takeoff": path.takeoff_s, "landing": path.landing_s}
        row = {"file": f"{name}.plan", "uav": path.uav, "depot": path.depot}
        row |= {f"{event}_s": f"{time_s:.2f}" for event, time_s in times_s.items()}
        if clock:
            row |= {f"{event}_time": clock(round(s)).isoformat() for event, s in times_s.items()}
        left_out = dict.fromkeys(f"{zone}: {why}" for zone, why in fences[name].left_out)
        row |= {"rounds": " ".join(path.rounds), "zones_left_out": "; ".join(left_out)}
        rows.append({column: csv_cell(cell) for column, cell in row.items()})
    writer = csv.DictWriter(text := StringIO(), list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _fence_notes(header: Header, fences: Mapping[str, Geofence]) -> Iterator[str]:
    left_out = Counter(each for fence in fences.values() for each in dict.fromkeys(fence.left_out))
    for (zone, why), plans in left_out.most_common(_MOST_ZONES_TOLD):
        yield f"The zone {zone!r} is left out of the geofence of {count(plans, 'plan')}: {why}."
    if len(left_out) > _MOST_ZONES_TOLD:
        yield f"{INDEX} lists the other zones that are left out."
    if authorised := header.settings.airspace.authorised:
        yield f"No geofence holds the zones that airspace.authorised opens: {listing(authorised)}."
    if (gap_m := min(fence.gap_m for fence in fences.values())) < _NARROW_GAP_M:
        yield (
            f"A flight passes {gap_m:.1f} m from a fenced zone, so an error in its position or an "
            "autopilot's own margin may set off the geofence."
        )
    if (most := max(fence.points for fence in fences.values())) > _FEW_FENCE_POINTS:
        yield (
            f"The largest geofence has {most:,} points, and some autopilots store only "
            f"{_FEW_FENCE_POINTS}."
        )


def _cautions(header: Header) -> Iterator[str]:
    assert header.rules.flight is not None
    yield (
        "Altitudes are above the pad, and take the ground as level. The geofence holds no "
        f"buildings and no ceiling: set {header.rules.flight.ceiling_m:g} m on the autopilot."
    )
    yield (
        f"UAVs keep apart only if they keep the times in {INDEX} and the run's rates of climb and "
        "descent, which a plan does not set."
    )
    yield "These plans are drafts for a pilot to check. No autopilot has flown them."
