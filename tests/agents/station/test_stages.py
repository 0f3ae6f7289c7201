import pytest

from skylease_agents.machine import TransitionError
from skylease_agents.station.stages import TRANSITIONS, Stage, Stages, Trigger


def test_every_stage_can_be_reached_and_can_stop():
    assert {stage for moves in TRANSITIONS.values() for stage in moves.values()} == set(Stage)
    assert all(TRANSITIONS[stage][Trigger.STOP] is Stage.QUIET for stage in Stage)


def test_a_move_that_the_table_lacks_is_refused():
    with pytest.raises(TransitionError, match="`plan` in the state `quiet`"):
        Stages(1, {}).move(Trigger.PLAN)


def test_a_restart_carries_on_from_the_saved_stage():
    saved = Stages(1, {}).move(Trigger.NEED, since_s=7.0)
    now = Stages(2, {saved.key: saved.value.model_dump_json()}).now
    assert (now.stage, now.since_s) == (Stage.LEARNING, 7.0)
