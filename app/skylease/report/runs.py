"""The page of one run, of several side by side, and a run's summary in a notebook."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import chain
from typing import NamedTuple

from skylease.dashboard.activity import FleetTimeline
from skylease.figures.fleet import draw_fleet, height_in, pages
from skylease.figures.load import draw_load
from skylease.figures.maps import draw_map
from skylease.figures.run_facts import RunFacts
from skylease.figures.timeline import MOST_STATIONS, Timeline
from skylease.figures.users import RATES, SHARES, draw_distribution, draw_shortfall
from skylease.report.figures import Picture, picture, plot
from skylease.report.market import market_section
from skylease.report.paths import LocalPaths
from skylease.report.rendering import NO_PREFACE, Preface, render
from skylease.report.settings import differing
from skylease.results.clock import start_text, time_text, with_clock_times
from skylease.results.method import YARDSTICK, YARDSTICK_NOTE, method_of
from skylease.results.metrics import bound_notes
from skylease.results.notes import routine_notes
from skylease.results.user_rates import Curve, UserRates, UserTally
from skylease_orchestrator.analysis.check import CheckReport, check
from skylease_orchestrator.analysis.throughput import accounts_of

# Widths, at which a figure's text has its natural size on the page.
_WHOLE_IN, _HALF_IN, _THIRD_IN = 11.0, 5.3, 3.6
_MOST_LOADS, _MOST_SQUARES = 12, 1000


class ReportedRun(RunFacts):
    """A run, with what a page says about it besides its numbers."""

    @cached_property
    def verdict(self) -> CheckReport:
        return check(self.trace, self.plugins)

    @cached_property
    def users(self) -> UserRates:
        """Ask for these first, and the accounts come from the same pass over the records."""
        tally = UserTally(_MOST_SQUARES)
        self.accounts = accounts_of(self.trace, self.plugins, self._until_s, tally.add)
        return tally.rates()

    @property
    def rules(self) -> list[tuple[str, int]]:
        """Each rule, and how often it was broken."""
        broken = Counter(violation.rule for violation in self.verdict.violations)
        return [(text, broken[name]) for name, text in self.verdict.rules.items()]

    @property
    def title(self) -> str:
        """Its folder's name, which its user chose."""
        return self.trace.path.resolve().parent.name if self.trace.path else self.header.run

    @property
    def period(self) -> str:
        """The time in the data that it covers. Empty for generated traffic."""
        if self.clock:
            return self.clock.span(self.end_s)
        return f"from {start_text(self.header.start)}" if self.header.start else ""

    def local_paths(self, *other_settings: object) -> LocalPaths:
        return LocalPaths(self.header.scenario, *other_settings)

    def timed(self, message: object) -> str:
        return with_clock_times(str(message), self.clock)

    @property
    def routine(self) -> list[str]:
        """The notes that only say how its files were read."""
        return routine_notes(self.summary)

    @cached_property
    def warnings(self) -> list[str]:
        summary, reached = self.summary, f"at {time_text(self.end_s, self.clock)}"
        endings = {
            None: f"The run was in progress {reached}. These results cover only that much.",
            "stopped": f"The run was stopped {reached}. These results cover only that much.",
            "failed": f"The run failed {reached}: {self.timed(summary['failure'] or '')}",
        }
        routine = self.routine
        notes = (self.timed(note) for note in summary["notes"] if note not in routine)
        found = [endings.get(summary["ended"]), *notes, *bound_notes([summary])]
        if self.header.settings.station.policy == YARDSTICK:
            found.append(YARDSTICK_NOTE)
        if missing := summary["missing_messages"]:
            found.append(f"Messages that went missing with no fault to explain it: {missing:,}.")
        if refused := summary["dropped_frames"]:
            found.append(f"Frames that the bus refused: {refused:,}.")
        return [*dict.fromkeys(filter(None, found))]


class SectionPictures(NamedTuple):
    """What the macros of sections.html show."""

    map: Picture
    load: Picture
    rates: Picture | None
    shares: Picture | None
    short: Picture | None
    short_alone: Picture | None
    fleet: list[tuple[Picture, Picture]]


def section_pictures(run: ReportedRun) -> SectionPictures:
    users = run.users
    return SectionPictures(
        map=picture(partial(draw_map, facts=run), _HALF_IN, 5.0),
        load=plot(partial(draw_load, facts=run), _HALF_IN, 2.7),
        rates=_distribution(users, RATES, _HALF_IN),
        shares=_distribution(users, SHARES, _HALF_IN),
        short=_shortfall(run, False, _HALF_IN),
        short_alone=_shortfall(run, True, _HALF_IN),
        fleet=[_fleet_pictures(page, run) for page in pages(run.fleet)],
    )


def run_page(run: ReportedRun, preface: Preface = NO_PREFACE) -> str:
    pictures = section_pictures(run)
    timeline, shown = Timeline(run), run.busiest[:_MOST_LOADS]
    top_bps = max((run.rates(station).offered.max() for station in shown), default=None)
    columns, width_in = _grid(len(shown))
    return render(
        "run.html",
        preface,
        run.local_paths(),
        run.warnings,
        run.routine,
        run=run,
        pictures=pictures,
        market=market_section([(run.title, [run.summary])]),
        columns=columns,
        capacities_bps=sorted({run.header.capacity_bps(name) for name in shown}),
        loads={
            name: plot(partial(draw_load, facts=run, station=name, top_bps=top_bps), width_in, 1.7)
            for name in shown
        },
        timeline=plot(timeline.draw, _WHOLE_IN, timeline.height_in),
        narrow_timeline=plot(timeline.draw, 1.15 * _THIRD_IN, timeline.height_in + 0.2),
        most_stations=MOST_STATIONS,
    )


def comparison_page(runs: Sequence[ReportedRun], preface: Preface = NO_PREFACE) -> str:
    users = [run.users for run in runs]
    columns, width_in = _grid(len(runs))
    scale = {
        "end_s": max(run.end_s for run in runs),
        "top_bps": max(run.rates().offered.max(initial=1.0) for run in runs),
    }

    def timeline(run: ReportedRun) -> Picture:
        drawing = Timeline(run)
        return plot(partial(drawing.draw, end_s=scale["end_s"]), width_in, drawing.height_in + 0.2)

    first, *others = (method_of(run.header.settings) for run in runs)
    scenarios = [run.header.scenario for run in runs]
    paths = LocalPaths(scenarios)
    return render(
        "runs.html",
        preface,
        paths,
        _by_run([run.warnings for run in runs]),
        _by_run([run.routine for run in runs]),
        runs=runs,
        market=market_section(
            (f"{n}. {run.title}", [run.summary]) for n, run in enumerate(runs, 1)
        ),
        columns=columns,
        shared_method=[part for part in first if all(part in method for method in others)],
        settings=differing(paths.in_value(scenarios)),
        loads=[plot(partial(draw_load, facts=run, **scale), width_in, 2.4) for run in runs],
        maps=[
            picture(partial(draw_map, facts=run), width_in, 0.85 * width_in + 0.7) for run in runs
        ],
        rates=[_distribution(each, RATES, width_in, users) for each in users],
        shares=[_distribution(each, SHARES, width_in) for each in users],
        short=[_shortfall(run, False, width_in, users) for run in runs],
        timelines=[timeline(run) for run in runs],
        most_stations=MOST_STATIONS,
    )


def notebook_summary(run: ReportedRun) -> str:
    """A fragment of HTML that takes the notebook's own colours and fonts."""
    paths = LocalPaths(run.header.scenario)
    return render("notebook.html", NO_PREFACE, paths, run.warnings, run.routine, run=run)


def _by_run(notes: Sequence[Sequence[str]]) -> Iterator[str]:
    """Each note once, after the numbers of the runs that have it."""
    for note in dict.fromkeys(chain.from_iterable(notes)):
        numbers = [str(number) for number, own in enumerate(notes, 1) if note in own]
        yield f"Run{'s' * (len(numbers) > 1)} {', '.join(numbers)}: {note}"


def _distribution(
    users: UserRates, curves: Sequence[Curve], width_in: float, beside: Sequence[UserRates] = ()
) -> Picture | None:
    if not users.curves.keys() & curves:
        return None
    return plot(
        partial(draw_distribution, rates=users, curves=curves, beside=beside), width_in, 2.8
    )


def _shortfall(
    run: ReportedRun, alone: bool, width_in: float, beside: Sequence[UserRates] = ()
) -> Picture | None:
    """None if nobody would have been short, or if what UAVs carried is unknown."""
    users = run.users
    if not users.squares or not (alone or "got_share" in users.curves):
        return None
    draw = partial(draw_shortfall, trace=run.trace, rates=users, alone=alone, beside=beside)
    return picture(draw, width_in, 0.7 * width_in + 0.7)


def _fleet_pictures(timeline: FleetTimeline, run: ReportedRun) -> tuple[Picture, Picture]:
    """For a wide page, and for a narrow one."""
    draw = partial(draw_fleet, timeline=timeline, run_end_s=run.end_s, clock=run.clock)
    tall_in = height_in(timeline)
    return plot(draw, _WHOLE_IN, tall_in), plot(draw, 1.15 * _THIRD_IN, tall_in + 0.4)


def _grid(count: int) -> tuple[int, float]:
    """How many figures go in a row, and the width of each."""
    return (2, _HALF_IN) if count in (1, 2, 4) else (3, _THIRD_IN)
