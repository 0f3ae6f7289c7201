"""The memory that loading a data set takes, in a process of its own."""

import subprocess
import sys

from skylease_data.settings import DataSettings

# Linux's ru_maxrss would include the parent's memory.
_PEAK_BYTES = """
import pathlib, re, resource, sys
from skylease_data.dataset import load_dataset
from skylease_data.settings import DataSettings
load_dataset(DataSettings.model_validate_json(sys.argv[1]), cell_radius_m=500, seed=0)
if sys.platform == "linux":
    status = pathlib.Path("/proc/self/status").read_text()
    print(1024 * int(re.search(r"VmHWM:\\s*(\\d+)", status)[1]))
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def peak_gb(settings: DataSettings) -> float:
    command = [sys.executable, "-c", _PEAK_BYTES, settings.model_dump_json()]
    return int(subprocess.run(command, capture_output=True, check=True).stdout) / 1e9
