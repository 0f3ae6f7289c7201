"""`skylease audit`: what lying can gain under a mechanism, and what honesty can lose."""

import json
from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from skylease.cli import common
from skylease_orchestrator.errors import InputError

if TYPE_CHECKING:
    from skylease_orchestrator.scenario.schema import Scenario

_LEARNING_ROUNDS, _FEWEST_LEARNING_ROUNDS = 5000, 100
_OF_THE_RUN = "policy", "relief", "energy_j_per_relieved_bit", "net_benefit", "station_profit"


class _AuditOutput(NamedTuple):
    document: dict[str, Any]
    rows: Mapping[str, str]
    notes: list[str]


def audit(
    scenario: common.ScenarioName = "stadium",
    settings: common.Settings = None,
    seed: common.Seed = None,
    rounds: Annotated[
        int,
        typer.Option(
            min=0, max=10**6, help="Random rounds, or batches, to add to those of the simulation."
        ),
    ] = 0,
    learners: Annotated[
        bool,
        typer.Option(
            "--learners",
            help=f"Let learning bidders play the random rounds ({_LEARNING_ROUNDS:,} by default) "
            "instead, under contract, second-score and the scenario's mechanism.",
        ),
    ] = False,
    as_json: common.AsJson = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the result and its figure here.")
    ] = None,
    operator: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Search this operator's joint lies instead of each UAV's. Repeat it for a cartel.",
        ),
    ] = None,
) -> None:
    """Search every round of a scenario for the lies that pay, under any mechanism."""
    from skylease.cli.terminal import print_rows, source_of
    from skylease_orchestrator.files import make_folder, write_file

    if learners and 0 < rounds < _FEWEST_LEARNING_ROUNDS:
        raise InputError(f"--rounds: learners need at least {_FEWEST_LEARNING_ROUNDS}")
    if learners and operator:
        raise InputError("--learners: learning bidders play alone, so leave out --operator")
    chosen = common.scenario_from(scenario, settings, seed)
    if learners and chosen.rules().batch:
        raise InputError(
            "--learners: learning bidders play one round at a time, and cannot play a batch. "
            "Add --set mechanism=second-score."
        )
    if out:
        make_folder(out)
    if learners:
        name, result = "learners", _learn(chosen, rounds or _LEARNING_ROUNDS, out)
    else:
        name, result = "audit", _search(chosen, operator or [], rounds, out)
    about = {"scenario": chosen.name, "seed": chosen.seed}
    document = json.dumps(about | result.document | {"notes": result.notes}, indent=2)
    if out:
        write_file(out / f"{name}.json", f"{document}\n".encode())
    if as_json:
        print(document)
    else:
        saved = {"Saved": f"{out / name}.png, .pdf, .csv and .json"} if out else {}
        noted = {"Note": " ".join(result.notes)} if result.notes else {}
        print_rows({"Scenario": source_of(chosen), **result.rows, **noted, **saved})


def _search(
    scenario: "Scenario", operators: list[str], rounds: int, out: Path | None
) -> _AuditOutput:
    from skylease.audit.findings import Findings, examine
    from skylease.audit.joint.findings import examine_jointly
    from skylease.audit.setup import AuditSetup
    from skylease.cli.terminal import headline_of, method_of, source_of
    from skylease.sweeps.progress import tracked

    setup = AuditSetup(scenario, operators)
    mechanism, total = setup.mechanism, len(list(setup.batches())) + rounds
    label = "Batches" if mechanism.rules.batch else "Rounds"
    findings: Findings
    if setup.liars:
        batches = tracked(setup.batches(rounds), label, total)
        findings = examine_jointly(mechanism, batches, setup.liars, scenario.seed)
    else:
        every = chain(setup.simulated, setup.drawn(rounds))
        findings = examine(mechanism, tracked(every, label, total), scenario.seed)
    if out:
        from skylease.audit.plot import plot_findings

        source = f"{scenario.mechanism} in {total:,} {label.lower()}; {source_of(scenario)}"
        plot_findings(findings, out / "audit", source)
    rows = {"Method": method_of(setup.summary)} | headline_of(setup.summary)
    document = {key: setup.summary[key] for key in _OF_THE_RUN} | findings.as_json()
    document["random_rounds"] = rounds
    if operators:
        (liar,) = setup.liars
        rows["Liar"] = f"{liar.name}, with {len(liar.uavs):,} of the {len(setup.fleet):,} UAVs"
        document["operators"] = list(dict.fromkeys(operators))
    return _AuditOutput(document, rows | findings.as_rows(), setup.notes)


def _learn(scenario: "Scenario", rounds: int, out: Path | None) -> _AuditOutput:
    from skylease.audit.learning import REPEATS, drift
    from skylease.audit.setup import AuditSetup
    from skylease.cli.terminal import source_of
    from skylease.sweeps.progress import tracked

    curves, notes = {}, []
    for name in dict.fromkeys(("contract", "second-score", scenario.mechanism)):
        setup = AuditSetup(scenario.model_copy(update={"mechanism": name}))
        curves[name] = drift(setup, rounds, tracked(range(REPEATS), name, REPEATS))
        notes += [note for note in setup.notes if note not in notes]
    if out:
        from skylease.audit.plot import plot_drift

        source = f"95% intervals over {REPEATS} repeats; {source_of(scenario)}"
        plot_drift(list(curves.values()), out / "learners", source)
    rows = {"Played": f"{rounds:,} rounds, {REPEATS} times over. In the last tenth of them:"}
    rows |= {name: deciles[-1].as_text(setup.mechanism.rules) for name, deciles in curves.items()}
    deciles = [decile.as_json() for decile in chain(*curves.values())]
    return _AuditOutput({"rounds": rounds, "repeats": REPEATS, "stages": deciles}, rows, notes)
