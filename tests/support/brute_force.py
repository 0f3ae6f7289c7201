"""Counts a run's bits record by record, from the definitions. It shares no code with the accounts.

It takes the records from the scenario's world and not from the trace, and has its own raster, its
own link budget for the paper's radio, and its own way to share out air time.
"""

from collections import defaultdict
from math import atan2, degrees, exp, floor, hypot, log2, pi

from skylease_models.traffic.source import Traffic
from skylease_orchestrator.world.world import layout_of


def counted(scenario, trace):
    """The offered and the carried bits, each by station and minute."""
    messages = [entry.as_json() for entry in trace.entries()]
    flights, layout = _flights(messages), layout_of(scenario)
    offered, carried = defaultdict(float), defaultdict(float)
    for index in range(len(layout.ids)):
        station, minutes = f"station-{index + 1}", defaultdict(list)
        made = Traffic(layout.source(index)).records(0, scenario.length_s)
        columns = made.time_s.tolist(), made.xy_m.tolist(), made.bits.tolist()
        for time_s, (x_m, y_m), bits in zip(*columns, strict=True):
            minutes[int(time_s // 60)].append({"t": time_s, "x": x_m, "y": y_m, "left": bits})
            offered[station, int(time_s // 60)] += bits
        for minute, records in minutes.items():
            for flight in flights[station]:
                carried[station, minute] += _carry(scenario, flight, minute, records)
    return offered, carried


def relief(scenario, offered, carried):
    excess = unserved = 0.0
    for (station, minute), bits in offered.items():
        room = scenario.station.capacity_bps * min(60, scenario.length_s - 60 * minute)
        excess += max(0, bits - room)
        unserved += max(0, bits - carried[station, minute] - room)
    return 1 - unserved / excess


def users(scenario, trace, id_at=lambda time_s: None):
    """The bits wanted, got and got alone, by minute and user.

    `id_at` gives the user of a record from its time. Without one, a record is its own user.
    """
    flights = _flights([entry.as_json() for entry in trace.entries()])
    layout, found = layout_of(scenario), defaultdict(lambda: [0.0, 0.0, 0.0])
    for index in range(len(layout.ids)):
        station, minutes = f"station-{index + 1}", defaultdict(list)
        made = Traffic(layout.source(index)).records(0, scenario.length_s)
        for t, (x, y), bits in zip(made.time_s, made.xy_m, made.bits, strict=True):
            minutes[int(t // 60)].append({"t": t, "x": x, "y": y, "left": bits, "bits": bits})
        for minute, records in minutes.items():
            for flight in flights[station]:
                _carry(scenario, flight, minute, records)
            wanted, left = defaultdict(float), defaultdict(float)
            for record in records:
                user = id_at(record["t"]) or (record["x"], record["y"])
                wanted[user] += record["bits"]
                left[user] += record["left"]
            room = scenario.station.capacity_bps * min(60, scenario.length_s - 60 * minute)
            given, alone = _filled(left, room), _filled(wanted, room)
            for user, bits in wanted.items():
                for column, more in enumerate([bits, bits - left[user] + given[user], alone[user]]):
                    found[minute, user][column] += more
    return {key: bits for key, bits in found.items() if bits[0]}


def _filled(wanted, room):
    """Progressive filling: all who want more rise together, while there is room."""
    given, rising = dict.fromkeys(wanted, 0.0), set(wanted)
    while rising and room > 1e-3:
        step = min(room / len(rising), *(wanted[user] - given[user] for user in rising))
        for user in rising:
            given[user] += step
        room -= step * len(rising)
        rising = {user for user in rising if wanted[user] - given[user] > 1e-3}
    return given


def _flights(messages):
    regions, parts, on_air, flights = {}, {}, {}, defaultdict(list)
    for message in messages:
        body, sender = message["body"], message["sender"]
        if message["type"] == "hotspot":
            region = body["plan"]["region"]
            pairs = zip(region["runs"][::2], region["runs"][1::2], strict=True)
            labels = [label for label, length in pairs for _ in range(length)]
            regions[sender, body["number"]] = region | {"labels": labels}
        elif message["type"] == "request":
            where = {"region": regions[sender, body["hotspot"]], "part": body["part"]}
            parts[message["round"]] = where | {"station": sender}
        elif message["type"] == "telemetry":
            if flight := on_air.pop(sender, None):
                flights[flight["station"]].append(flight | {"until_s": body["at_s"]})
            if body["power_w"]:
                on_air[sender] = body | parts[message["round"]]
    for each in flights.values():
        each.sort(key=lambda flight: flight["at_s"])
    return flights


def _carry(scenario, flight, minute, records):
    start_s = max(flight["at_s"], 60 * minute)
    end_s = min(flight["until_s"], 60 * minute + 60, scenario.length_s)
    mine = [r for r in records if start_s <= r["t"] < end_s and _is_in_part(flight, r)]
    rates = [_rate_bps(scenario.radio, flight, record) for record in mine]
    needs = [record["left"] / rate for record, rate in zip(mine, rates, strict=True)]
    turns_s = _shared(needs, scenario.contract.efficiency * (end_s - start_s))
    taken = [turn_s * rate for turn_s, rate in zip(turns_s, rates, strict=True)]
    if scenario.backhaul.kind == "fixed":
        taken = _shared(taken, scenario.backhaul.capacity_bps * (end_s - start_s))
    for record, bits in zip(mine, taken, strict=True):
        record["left"] = max(0.0, record["left"] - bits)
    return sum(taken)


def _shared(needs, left):
    """The least needy goes first, and each takes at most an equal share of what is left."""
    shares = [0.0] * len(needs)
    for served, index in enumerate(sorted(range(len(needs)), key=needs.__getitem__)):
        shares[index] = min(needs[index], left / (len(needs) - served))
        left -= shares[index]
    return shares


def _is_in_part(flight, record):
    region = flight["region"]
    column = floor((record["x"] - region["origin_m"][0]) / region["pixel_m"])
    row = floor((record["y"] - region["origin_m"][1]) / region["pixel_m"])
    pixel = row * region["columns"] + column
    inside = 0 <= column < region["columns"] and 0 <= pixel < len(region["labels"])
    return inside and region["labels"][pixel] == flight["part"]


def _rate_bps(radio, flight, record):
    x_m, y_m, altitude_m = flight["position_m"]
    ground_m = hypot(record["x"] - x_m, record["y"] - y_m)
    free_space = (4 * pi * radio.carrier_hz * hypot(ground_m, altitude_m) / 299_792_458) ** 2
    noise_w = 10 ** (radio.noise_dbm_hz / 10) / 1000 * radio.bandwidth_hz
    snr = flight["power_w"] / free_space / noise_w
    los = 1 / (1 + 9.6 * exp(-0.28 * (degrees(atan2(altitude_m, ground_m)) - 9.6)))
    efficiency = los * log2(1 + snr / 10**0.16) + (1 - los) * log2(1 + snr / 10**2.3)
    return radio.bandwidth_hz * efficiency
