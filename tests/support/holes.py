"""A simulated trace with the holes of a live one."""

from skylease_protocol.messages.observation import Fault
from support.doctor import doctored, without


def as_if_live(trace, random):
    """Without the messages that nobody heard, nor many of those for observers, on a late clock."""
    marks = [fault for _, fault in trace.bodies(Fault) if fault.message]
    lost = {mark.message for mark in marks if mark.kind == "crash"} | {
        mark.message
        for mark in marks
        if mark.kind in ("loss", "partition") and trace.entry(mark.message).message.to != "uavs"
    }
    chance = random.choice((0.0, 0.1, 0.5))

    def is_missing(entry):
        message = entry.message
        if isinstance(message.body, Fault):
            return message.body.message in lost
        return entry.seq in lost or (message.to == "observers" and random.random() < chance)

    def lag(entries):
        return [entry._replace(time_s=entry.time_s + random.uniform(0, 300)) for entry in entries]

    return doctored(trace, without(is_missing), lag, runner="live")
