"""Which of a summary's notes only say how a file was read."""

import re

from skylease_orchestrator.analysis.summary import Summary

_OF_A_TABLE = re.compile(r": (in [^:]*'s layout, )?took the |: kept [\d,]+ of [\d,]+ ")


def routine_notes(summary: Summary) -> list[str]:
    """Earlier releases did not record them, so theirs are told by their words."""
    if "routine_notes" in summary:
        return list(summary["routine_notes"])
    return [note for note in summary.get("notes", ()) if _OF_A_TABLE.search(note)]
