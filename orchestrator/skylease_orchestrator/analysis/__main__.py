"""Writes a run's result files, for a process that is too small to work them out itself."""

import sys
from pathlib import Path

from skylease_orchestrator.analysis.summary import write_results
from skylease_orchestrator.errors import InputError, RunError
from skylease_orchestrator.trace.reader import Trace

if __name__ == "__main__":
    try:
        with Trace.open(folder := Path(sys.argv[1])) as trace:
            write_results(trace, folder)
    except (InputError, RunError) as error:
        sys.exit(str(error))
