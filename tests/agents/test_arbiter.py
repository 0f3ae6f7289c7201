import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skylease_agents.wire.flight import longest_sortie_s
from skylease_protocol.messages.flight import Clearance, Commit, Denial, Intent
from skylease_protocol.messages.lock import Acquire, Grant
from support.bench import Bench
from support.depot import DEPOT, YARD

POINT_M, FULL_J = (0.0, 0.0, 40.0), 90 * 3600.0


@pytest.fixture
def lock():
    return Bench("lock", DEPOT)


def ask(lock, uav, goal="serve", number=1, following=0, **changes):
    fields = {
        "from_s": lock.now_s + 1,
        "craft": 0,
        "depot": 0,
        "pad_m": (48.0 + 12 * uav, -300.0, 0.0),
        "battery_j": FULL_J,
        "service_point_m": POINT_M,
    }
    intent = Intent(number=number, following=following, goal=goal, **fields | changes)
    answers = lock.hear(intent, f"uav-{uav}").bodies(Clearance | Denial)
    return answers[0] if answers else None


def hover_m(clearance):
    return next(x.start_m for x in clearance.legs if x.start_s == clearance.service.arrives_s)


def test_a_sortie_is_cleared_with_its_way_home(lock):
    legs = ask(lock, 1).legs
    assert (legs[-1].phase, legs[-1].end_m) == ("landing", (60, -300, 0))


def test_the_first_to_ask_gets_the_point_and_the_second_is_not_made_late(lock):
    alone = ask(lock, 2, "quote").service
    assert hover_m(ask(lock, 1)) == POINT_M
    second = ask(lock, 2)
    assert hover_m(second) != POINT_M
    assert second.service.planned_cost == alone.planned_cost
    travel_s = second.service.arrives_s - second.service.start_s
    assert travel_s <= alone.arrives_s - alone.start_s + 1e-9


def test_a_quote_books_nothing(lock):
    ask(lock, 1, "quote")
    assert hover_m(ask(lock, 2)) == POINT_M


def test_a_repeated_intent_gets_the_same_answer_and_an_older_one_none(lock):
    first = ask(lock, 1, "charge", number=2, battery_j=0.0)
    assert ask(lock, 1, "charge", number=2, battery_j=0.0) == first
    assert ask(lock, 1, number=1) is None


def test_the_old_flight_stays_reserved_until_the_uav_commits_to_the_new(lock):
    ask(lock, 1)
    lock.wait(60)
    assert ask(lock, 1, "home", number=2, following=1).added_cost < 0
    assert hover_m(ask(lock, 2)) != POINT_M
    lock.hear(Commit(number=1, following=0), "uav-2")
    lock.hear(Commit(number=2, following=2), "uav-1")
    assert hover_m(ask(lock, 3)) == POINT_M


def test_a_late_commit_does_not_free_a_newer_clearance(lock):
    ask(lock, 1, number=2)
    lock.hear(Commit(number=1, following=0), "uav-1")
    assert hover_m(ask(lock, 2)) != POINT_M


def test_a_restart_keeps_the_reservations(lock):
    ask(lock, 1)
    lock.restart(1)
    assert hover_m(ask(lock, 2)) != POINT_M
    lock.wait(0)
    assert lock.hear(Acquire(ticket=1), "station-1").one(Grant)


def test_without_its_disk_it_clears_nothing_until_all_that_it_forgot_have_landed(lock):
    lands_s = ask(lock, 1).legs[-1].end_s
    lock.restart(1, wiped=True)
    lock.restart(1)
    denial = ask(lock, 2)
    assert denial.cause == "unavailable"
    assert lands_s < denial.retry_s == 1 + longest_sortie_s(lock.welcome.rules)
    lock.wait(denial.retry_s)
    assert isinstance(ask(lock, 2, number=2), Clearance)


def test_without_its_disk_it_books_no_charger_that_may_be_in_use(lock):
    booked = [ask(lock, uav, "charge", battery_j=0.0) for uav in range(1, 9)]
    busy_s = max(each.legs[-1].end_s for each in booked if isinstance(each, Clearance))
    lock.restart(1, wiped=True)
    lock.wait(ask(lock, 9, "charge", battery_j=0.0).retry_s - lock.now_s)
    assert ask(lock, 9, "charge", number=2, battery_j=0.0).legs[-1].start_s >= busy_s


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"battery_j": FULL_J / 2}, "battery"),
        ({"service_point_m": (0.0, 0.0, 121.0)}, "no_route"),
        ({"service_point_m": None}, "unavailable"),
        ({"craft": 1}, "unavailable"),
        ({"depot": 1}, "unavailable"),
        ({"pad_m": (60.0, -100.0, 0.0)}, "unavailable"),
        ({"service_point_m": (60.0, -300.0, 0.0)}, "no_route"),
        ({"goal": "charge", "from_s": 1e6}, "unavailable"),
    ],
)
def test_an_impossible_intent_is_denied(lock, changes, cause):
    assert ask(lock, 1, **changes).cause == cause


NUMBERS = st.sampled_from([0.0, 1e-9, 1.0, 40.0, 60.0, 1e5, 1e30])
POINTS = st.sampled_from([POINT_M, (60.0, -300.0, 0.0), (60.0, -300.0, 40.0), (0.0, 0.0, -5.0)])
INTENTS = st.fixed_dictionaries(
    {"goal": st.sampled_from(["quote", "serve", "home", "charge"]), "following": st.integers(0, 3)},
    optional=dict.fromkeys(["from_s", "battery_j", "power_w", "bid_s"], NUMBERS)
    | dict.fromkeys(["pad_m", "service_point_m"], POINTS | st.tuples(NUMBERS, NUMBERS, NUMBERS)),
)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(INTENTS, max_size=4))
def test_whatever_an_outside_uav_asks_is_answered(intents):
    lock = Bench("lock", DEPOT)
    for number, fields in enumerate(intents, 1):
        assert ask(lock, 1, number=number, **fields).number == number
        lock.wait(30)


def test_a_uav_in_the_air_gets_no_charger(lock):
    ask(lock, 1)
    lock.wait(60)
    assert ask(lock, 1, "charge", number=2, following=1).reason == "it has not landed"


def test_a_depot_with_no_charger_says_so():
    lock = Bench("lock", DEPOT | {"depots": [YARD | {"chargers": 0}]})
    denial = ask(lock, 1, "charge", battery_j=0.0)
    assert (denial.cause, denial.retry_s) == ("no_charger", None)
