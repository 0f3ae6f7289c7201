import pytest

from skylease_agents.machine import TransitionError, transition
from skylease_agents.uav.states import TRANSITIONS, JobState, JobTrigger

HIRED = [state for state in JobState if state is not JobState.FREE]


def test_every_state_can_be_reached():
    assert {state for moves in TRANSITIONS.values() for state in moves.values()} == set(JobState)


@pytest.mark.parametrize("state", HIRED)
def test_a_contract_can_end_in_any_state_and_allows_no_second_award(state):
    assert transition(TRANSITIONS, state, JobTrigger.END) is JobState.FREE
    with pytest.raises(TransitionError, match=f"`award` in the state `{state}`, which allows conf"):
        transition(TRANSITIONS, state, JobTrigger.AWARD)
