"""The page of a plan, for a reader who must decide what to hire."""

from functools import partial
from pathlib import Path

from skylease.figures.cost_curve import CostPoint, draw_cost_curve
from skylease.planner.folder import RUN, read_plan
from skylease.planner.lattice import are_numbers
from skylease.planner.result import EventPlan, PlanOption
from skylease.planner.target import Target
from skylease.planner.wording import STATUSES, PlanWords, key_title, value_text
from skylease.report.assumptions import assumptions_of
from skylease.report.figures import Picture, plot
from skylease.report.rendering import NO_PREFACE, Preface, render
from skylease.report.runs import ReportedRun, section_pictures
from skylease.results.metrics import metric
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.units import count, listing

_MEETING = "confirmed", "qualified", "promising"
_MOST_ROWS, _STEP_DOWN = 3, 0.98


def plan_page(folder: Path, plugins: Plugins, preface: Preface = NO_PREFACE) -> str:
    plan = read_plan(folder)
    words = PlanWords(plan)
    names = list(dict.fromkeys(["relief", *(target.name for target in words.parsed)]))
    with Trace.open(folder / RUN) as trace:
        run = ReportedRun(trace, plugins)
        pictures, paths = section_pictures(run), run.local_paths(plan.vary)
        return render(
            "plan.html",
            preface,
            paths,
            [*plan.notes, *(line for line in run.warnings if line in run.header.notes)],
            run.routine,
            plan=plan,
            words=words,
            names=names,
            signs={target.name: target.sign for target in words.parsed},
            run=run,
            run_notes=[line for line in run.warnings if line not in run.header.notes],
            hired=_hired(run),
            pictures=pictures,
            curves=[each for name in names if (each := _curves(plan, name, words.parsed))],
            groups=runners_up(plan, words.parsed[0]),
            statuses=STATUSES,
            key_title=partial(key_title, header=run.header),
            value_text=lambda value: _in_words(paths.in_value(value)),
            are_numbers=are_numbers,
            assumptions=assumptions_of(run),
        )


def runners_up(plan: EventPlan, target: Target) -> dict[str, list[PlanOption]]:
    """Under headings, the candidates that a reader would ask about. None is there twice."""
    shown = plan.shown

    def margin(option: PlanOption) -> float:
        mean = option.metrics[target.name].mean
        return float("-inf") if mean is None else target.margin(mean)

    others = [each for each in plan.tried if each.changes != shown.changes]
    meeting = [each for each in others if each.status in _MEETING]
    short = sorted((each for each in others if each not in meeting), key=margin, reverse=True)
    choices = [
        next((each for each in meeting + short if each.changes[key] == value), None)
        for key, values in plan.vary.items()
        for value in values
        if not are_numbers(values) and value != shown.changes[key]
    ]
    chosen = [each for each in others if each in choices]
    meeting, short = ([each for each in rows if each not in chosen] for rows in (meeting, short))
    groups = {
        "With another choice": chosen,
        "Others that may meet the target": meeting[:_MOST_ROWS],
    }
    if plan.best:
        steps = [shown]
        for each in short:
            steps += [each] * (each.cost < _STEP_DOWN * steps[-1].cost)
        groups["Cheaper, and short of the target"] = steps[1 : 1 + _MOST_ROWS]
    else:
        groups["Next nearest"] = short[:_MOST_ROWS]
    return {heading: options for heading, options in groups.items() if options}


def _curves(plan: EventPlan, name: str, targets: list[Target]) -> tuple[Picture, Picture] | None:
    """For a wide page, and for a narrow one. None if no run has a value."""
    points = []
    for option in plan.tried:
        kind = "meets the target" if option.status in _MEETING else "falls short"
        if option.changes == plan.shown.changes:
            kind = "the answer" if plan.best else "the nearest"
        if (found := option.metrics[name]).mean is not None:
            is_whole = found.high is not None and len(option.seeds) >= plan.replications
            margin = (found.high or 0) - found.mean if is_whole else None
            upper = option.upper if name == "relief" else None
            points.append(CostPoint(kind, option.cost, found.mean, margin, upper))
    draw = partial(
        draw_cost_curve,
        points=points,
        shown=metric(name),
        goals=[target.value for target in targets if target.name == name],
        currency=plan.currency or "money units",
    )
    return (plot(draw, 11.0, 3.8), plot(draw, 4.1, 3.8)) if points else None


def _hired(run: ReportedRun) -> str:
    """All that is paid for, whether or not the plan varied it."""
    flight, wheels = run.header.rules.flight, run.header.settings.cells_on_wheels
    depots = flight.depots if flight else ()
    things = {
        ("UAV", None): len(run.logs),
        ("charger", None): sum(depot.chargers for depot in depots),
        ("spare battery", "spare batteries"): sum(depot.spare_batteries for depot in depots),
        ("cell on wheels", "cells on wheels"): sum(each.enabled for each in wheels),
    }
    return listing([count(n, *nouns) for nouns, n in things.items() if n]) or "nothing"


def _in_words(value: object) -> str:
    return {True: "yes", False: "no"}[value] if isinstance(value, bool) else value_text(value)
