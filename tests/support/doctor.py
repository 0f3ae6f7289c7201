"""Copies a trace with edits, to show that whatever reads traces can fail.

    doctored(trace, change("award", payment=1.0), drop("receipt", round="station-1:1"))

An edit is a function from a list of entries to a new one. The helpers here act on the first message
of a type that matches their filters: `round`, `sender`, `to` and `where`, a test of the entry.
"""

from skylease_orchestrator.trace.writer import Writer
from skylease_protocol.codec import encode
from skylease_protocol.messages.observation import Fault

_FILTERS = ("round", "sender", "to", "where")


def doctored(trace, *edits, folder=None, closed=True, **header):
    """The open copy, in memory unless a folder is given. `runner="live"` changes the header."""
    entries = list(trace.entries())
    for edit in edits:
        entries = edit(list(entries))
    writer = Writer.create(folder, trace.header.model_copy(update=header))
    positions = {}
    for entry in entries:
        message = entry.message
        if isinstance(message.body, Fault) and message.body.message:
            message = edited(entry, message=positions.get(message.body.message)).message
        positions[entry.seq] = writer.append(entry.time_s, message, encode(message))
    writer.commit()
    return writer.close() if closed else writer.trace


def find(entries, type_, *, where=lambda entry: True, **envelope):
    """The index of the first match."""
    for index, entry in enumerate(entries):
        addressed = all(getattr(entry.message, key) == value for key, value in envelope.items())
        if entry.message.type == type_ and addressed and where(entry):
            return index
    raise LookupError(f"the trace has no such {type_}")


def edited(entry, envelope=None, **fields):
    """The entry with new fields in its body or envelope. A function is given the old value."""

    def updates(old, new):
        return {k: v(getattr(old, k)) if callable(v) else v for k, v in new.items()}

    message = entry.message
    body = message.body.model_copy(update=updates(message.body, fields))
    return entry._replace(message=message._replace(body=body, **updates(message, envelope or {})))


def change(type_, envelope=None, **fields):
    return _at(type_, fields, lambda entry: [edited(entry, envelope, **fields)])


def repeat(type_, envelope=None, **fields):
    """Follow a message with a changed copy."""
    return _at(type_, fields, lambda entry: [entry, edited(entry, envelope, **fields)])


def drop(type_, **filters):
    return _at(type_, filters, lambda entry: [])


def without(test):
    """Remove every entry that passes the test."""
    return lambda entries: [entry for entry in entries if not test(entry)]


def _at(type_, fields, replace):
    filters = {key: fields.pop(key) for key in _FILTERS if key in fields}

    def edit(entries):
        index = find(entries, type_, **filters)
        return [*entries[:index], *replace(entries[index]), *entries[index + 1 :]]

    return edit
