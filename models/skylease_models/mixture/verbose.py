"""Prints a mixture's fit as it goes, in the lines that scikit-learn's `verbose` gives."""

from time import perf_counter


class VerboseLog:
    """Level 1 names each start and every `interval`-th iteration. Level 2 adds times and gains."""

    def __init__(self, level: int, interval: int) -> None:
        self._level, self._interval = level, interval
        self._starts = 0
        self._began_s = self._logged_s = 0.0

    def begin(self) -> None:
        self._print(f"Initialization {self._starts}")
        self._starts += 1
        self._began_s = self._logged_s = perf_counter()

    def step(self, iteration: int, change: float) -> None:
        if iteration % self._interval == 0:
            before_s, self._logged_s = self._logged_s, perf_counter()
            detail = f"\t time lapse {self._logged_s - before_s:.5f}s\t ll change {change:.5f}"
            self._print(f"  Iteration {iteration}", detail)

    def end(self, log_likelihood: float, converged: bool) -> None:
        taken_s = perf_counter() - self._began_s
        detail = f" time lapse {taken_s:.5f}s\t lower bound {log_likelihood:.5f}."
        self._print(f"Initialization {'converged' if converged else 'did not converge'}.", detail)

    def _print(self, line: str, detail: str = "") -> None:
        if self._level:
            print(line + detail if self._level > 1 else line)
