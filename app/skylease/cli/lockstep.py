"""The options of lockstep runs and of outside UAVs, which several commands take."""

from typing import Annotated

import typer

from skylease_orchestrator.runners.live.external_uavs import ANSWER_S

__all__ = ["ANSWER_S", "AnswerS", "Lockstep", "OutsideUavs", "UavCommand"]

Lockstep = Annotated[
    bool,
    typer.Option("--lockstep", help="Use virtual time, so that the result is that of `simulate`."),
]
AnswerS = Annotated[
    float,
    typer.Option(
        min=0.1,
        envvar="SKYLEASE_ANSWER_S",
        help="In lockstep, the run fails if an agent takes more wall time over one step.",
    ),
]
UavCommand = Annotated[
    str | None,
    typer.Option(
        metavar="CMD",
        help="Start part of the fleet with this command. It gets SKYLEASE_BUS and SKYLEASE_KEY.",
    ),
]
OutsideUavs = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="How many UAVs --uav-command starts. By default one."),
]
