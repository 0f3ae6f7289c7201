"""Run the benchmarks: `python benchmarks/run.py [NAME...]`, or all of them by default.

A benchmark is a module in this folder with `measure() -> dict[str, list[float]]`, which gives each
row's value in every repeat. Its optional `TARGETS` maps rows to what they should reach.
"""

import argparse
import importlib
import os
import platform
import re
import statistics
import sys
import traceback
from pathlib import Path

_FOLDER = Path(__file__).resolve().parent
_CPUINFO = Path("/proc/cpuinfo")
_VECTORS = {"avx512f": "AVX-512", "avx2": "AVX2", "sve": "SVE", "asimd": "NEON"}


def main() -> int:
    known = _benchmarks()
    parser = argparse.ArgumentParser(description="Print each row's median and spread.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(known)}")
    names = parser.parse_args().names or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"no benchmark is named {unknown[0]!r}; choose from {', '.join(known)}")
    print(_hardware(), flush=True)
    failed = [name for name in names if not _run(name)]
    if failed:
        print(f"\nFailed: {', '.join(failed)}")
    return 1 if failed else 0


def _benchmarks() -> list[str]:
    """Found by reading rather than importing, so that one broken module cannot stop the rest."""
    return [
        path.stem
        for path in sorted(_FOLDER.glob("*.py"))
        if re.search(rb"^def measure\(", path.read_bytes(), re.MULTILINE)
    ]


def _run(name: str) -> bool:
    """Print one benchmark's rows, and say whether it ran to its end."""
    print(f"\n{name}", flush=True)
    try:
        module = importlib.import_module(name)
        rows, targets = module.measure(), getattr(module, "TARGETS", {})
        width = max(map(len, rows))
        for row, values in rows.items():
            target = f"  target: {targets[row]}" if row in targets else ""
            print(f"  {row:<{width}}  {_summary(values)}{target}", flush=True)
    except (Exception, SystemExit) as error:
        traceback.print_exc()
        print(f"  failed: {type(error).__name__}: {error}", flush=True)
        return False
    return True


def _summary(values: list[float]) -> str:
    median = _number(statistics.median(values))
    if len(values) == 1:
        return f"{median:>8} (one run)"
    return f"{median:>8} ({_number(min(values))} to {_number(max(values))}, {len(values)} runs)"


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _hardware() -> str:
    processor = platform.processor() or platform.machine()
    cpuinfo = _CPUINFO.read_text() if _CPUINFO.exists() else ""
    if model := re.search(r"model name\s*: (.+)", cpuinfo):
        processor = model[1]
    if vectors := next((name for flag, name in _VECTORS.items() if flag in cpuinfo.split()), None):
        processor += f" with {vectors}"
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    memory_gb = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9
    return (
        f"{processor}, {cores} cores, {memory_gb:.1f} GB, {platform.system()}, "
        f"Python {platform.python_version()}, load average {os.getloadavg()[0]:.1f}"
    )


if __name__ == "__main__":
    sys.exit(main())
