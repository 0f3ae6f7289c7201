"""An example of every message, in the order of a run. They become protocol/frames.json."""

from skylease_protocol.catalog import ROUTES
from skylease_protocol.codec import Message, encode
from skylease_protocol.fields import Body, Point3
from skylease_protocol.messages import (
    batch,
    flight,
    hiring,
    lock,
    lockstep,
    neighbours,
    observation,
    operator,
    service,
    session,
)
from skylease_protocol.world import Craft, Rules, Timeouts, UavSetup

RUN, STATION, UAV, NEWCOMER = "stadium-1", "station-1", "acme.uav-3", "acme.uav-5f0c9e21"
ROUND = f"{STATION}:1"
UNIX_S = 1_800_000_000.0
POINT_M = (0.0, 150.0, 112.0)
START_M = (0.0, 534.0, 0.0)

# d = 1.296e11 bits, and the UAV's flight takes 80 s. The paper's menu gives the rest.
DEMAND_BITS, GAMMA, THETA, POWER_W, PAYMENT = 1.296e11, 3.2e-15, 1.08e8, 18.6624, 44789.76

CLOCK = session.Clock(speed=10.0, epoch_unix_s=UNIX_S - 2)
CRAFT = Craft(
    speed_mps=5.0,
    battery_j=90_000.0,
    propulsion_w=20.0,
    hover_w=16.0,
    max_power_w=20.0,
    energy_price=1.2,
    recharge_s=600.0,
)
RULES = Rules(
    mechanism="contract",
    service_s=1080.0,
    learning_s=120.0,
    efficiency=0.9,
    kappa=0.1,
    revenue_per_bit=1e-7,
    bandwidth_hz=20e6,
    fleet=(CRAFT,),
    min_power_w=2.0,
    reserve=0.0,
    penalty=5000.0,
    regional=False,
    timeouts=Timeouts(
        reply_s=1.0, resend_s=1.0, accept_s=6.0, lease_s=20.0, report_s=60.0, patience_s=60.0
    ),
)
WELCOME = session.Welcome(
    run=RUN,
    instance="c41d",
    name=UAV,
    label="",
    life=1,
    tenure=1,
    rules=RULES,
    uav=UavSetup(
        craft=CRAFT,
        position_m=START_M,
        battery_j=90_000.0,
        strategy="honest",
        reposition=False,
        seed=7,
    ),
)
CROWD = observation.Component(weight=1.0, mean_m=POINT_M[:2], covariance_m2=(2500.0, 0.0, 2500.0))
PLAN = observation.Plan(
    users=(CROWD,),
    traffic=(CROWD,),
    rate_bps=4e8,
    region=observation.Region(origin_m=(-50.0, 100.0), pixel_m=50.0, columns=2, runs=(0, 4)),
    parts=(
        observation.Part(
            demand_bits=DEMAND_BITS,
            service_point_m=POINT_M,
            min_power_w=0.001,
            capacity=observation.Capacity(bandwidth_hz=20e6, gains=(1e5,), weights=(1.0,)),
        ),
    ),
)
REQUEST = hiring.Request(
    demand_bits=DEMAND_BITS,
    service_point_m=POINT_M,
    kappa=0.1,
    gamma=GAMMA,
    min_power_w=0.001,
    gain=1e5,
    hotspot=1,
    part=0,
    token=1,
    expires_s=170.0,
)
AWARD = hiring.Award(
    uav=UAV,
    rank=1,
    theta=THETA,
    travel_s=80.0,
    power_w=POWER_W,
    payment=PAYMENT,
    token=1,
    expires_s=170.0,
)
TAKEOFF = observation.Telemetry(
    at_s=151.0,
    state="flying",
    position_m=START_M,
    target_m=POINT_M,
    battery_j=90_000.0,
    draw_w=20.0,
    spent_j=0.0,
)
SETTLE = service.Settle(
    status="completed",
    payment=PAYMENT,
    start_s=151.0,
    arrived_s=231.0,
    end_s=1231.0,
    capacity_bps=4.166e8,
    delivered_bits=1.2e11,
    wanted_bits=1.3e11,
    paid=PAYMENT,
)
LOAD = observation.Load(
    at_s=30.0, state="learning", load_bps=4e8, demand_bits=0.0, delivered_bits=0.0, paid=0.0
)
DROPPED = observation.Dropped(
    owner="acme.uav", reason="malformed", count=1, detail="'theta': Field required"
)
_ASKED = encode(Message(REQUEST, STATION, "uavs", 1, 4, 150.0, ROUND))
STEP = lockstep.Step(number=2, time_s=150.001, event="message", payload=_ASKED)
_BID = encode(Message(hiring.Reply(theta=THETA), UAV, STATION, round=ROUND))
DONE = lockstep.Done(number=2, acts=(lockstep.Act(send=_BID), lockstep.Act(timer="t", at_s=200.0)))

# In a run with depots: a way home from the service point, on a recall at 900 s.
PAD_M, OVER_PAD_M = START_M, (*START_M[:2], POINT_M[2])
INTENT = flight.Intent(
    number=3,
    following=2,
    goal="home",
    from_s=902.0,
    craft=0,
    depot=0,
    pad_m=PAD_M,
    battery_j=64_000.0,
)
_LEGS: list[tuple[flight.FlightPhase, float, float, Point3, Point3, float]] = [
    ("hover", 231.0, 902.0, POINT_M, POINT_M, 16.0),
    ("return", 902.0, 978.8, POINT_M, OVER_PAD_M, 20.0),
    ("landing", 978.8, 1034.8, OVER_PAD_M, PAD_M, 16.0),
]
CLEARANCE = flight.Clearance(
    number=3,
    legs=tuple(
        flight.ClearedLeg(**dict(zip(flight.ClearedLeg.model_fields, leg, strict=True)))
        for leg in _LEGS
    ),
    added_cost=-6316.8,  # 329 s less of hover.
)
DENIAL = flight.Denial(
    number=4, cause="no_charger", reason="every charger is booked far ahead", retry_s=1400.0
)

# Under `batch`: the same part as a lot, won against a rival that would have made 9,000 of it.
VALUE = (hiring.ValueStep(until_s=1080.0, per_s=120.0),)
LOT = batch.Lot(
    round=ROUND,
    hotspot=1,
    part=0,
    demand_bits=DEMAND_BITS,
    service_point_m=POINT_M,
    power_w=20.0,
    gain=1e5,
    value=VALUE,
)
BID = hiring.Reply(theta=THETA, travel_s=80.0, length_s=1080.0, price=45_120.0)
WINNER = batch.Winner(uav=UAV, reply=BID, score_to_beat=9000.0)
CLEARING = batch.Clearing(
    token=1,
    allocations=(batch.Allocation(round=ROUND, bids=2, winner=WINNER),),
    heard=(UAV, "uav-2"),
)
CLAIM = operator.StatedClaim(
    travel_s=80.0,
    battery_j=90_000.0,
    max_power_w=20.0,
    hover_w=16.0,
    propulsion_w=20.0,
    energy_price=1.2,
    return_j=0.0,
    reserve_j=0.0,
    other_cost=0.0,
)
RESOURCES = neighbours.ResourceStatus(
    position_m=(0.0, 260.0), hired_bps=(3e8, 2.4e8), wanted_bps=(9e7,), unmet=True, uavs_heard=6
)
DISCLOSURE = operator.Disclosure(
    tender=ROUND,
    course=observation.Telemetry(
        at_s=0.0, state="idle", position_m=START_M, battery_j=90_000.0, draw_w=0.0, spent_j=0.0
    ),
    opportunities=(operator.Opportunity(round=ROUND, request=REQUEST, truth=CLAIM),),
    payoffs={"station-2:4": 0.0},
)

# Scenario time, sender, receiver and body.
_STORY: list[tuple[float, str, str, Body]] = [
    (0, "orchestrator", "bus", session.Open(run=RUN, header_json="{}", clock=CLOCK)),
    (0, NEWCOMER, "bus", session.Ping(unix_s=UNIX_S)),
    (0, "bus", NEWCOMER, session.Pong(echo_unix_s=UNIX_S, unix_s=UNIX_S + 0.001, run=RUN)),
    (20, "orchestrator", "all", session.Tick(run=RUN, phase="running", clock=CLOCK)),
    (20, NEWCOMER, "orchestrator", session.Join(instance="c41d")),
    (20, "orchestrator", NEWCOMER, WELCOME),
    (21, UAV, "orchestrator", session.Ready()),
    (30, STATION, "observers", LOAD),
    (150, STATION, "observers", observation.Hotspot(number=1, since_s=30.0, plan=PLAN)),
    (150, STATION, "lock", lock.Acquire(ticket=1)),
    (150, "lock", STATION, lock.Queued(ticket=1, place=1, ahead=0, heard=3)),
    (150, "lock", STATION, lock.Grant(ticket=1, token=1, expires_s=170.0)),
    (150, STATION, "uavs", REQUEST),
    (150, UAV, STATION, hiring.Reply(theta=THETA)),
    (151, STATION, "observers", hiring.Tally(heard=(UAV,))),
    (151, STATION, UAV, AWARD),
    (151, UAV, "observers", TAKEOFF),
    (151, UAV, STATION, hiring.Accept(start_s=151.0)),
    (151, STATION, UAV, service.Confirm(start_s=151.0, through_s=151.0)),
    (151, STATION, "lock", lock.Release(ticket=1)),
    (1231, UAV, STATION, service.Progress(through_s=1231.0, arrived_s=231.0, ended=True)),
    (1231, STATION, UAV, SETTLE),
    (1231, UAV, STATION, service.Receipt(payment=PAYMENT, balance=PAYMENT)),
    (1300, UAV, "orchestrator", session.Leave()),
    (1300, "orchestrator", "bus", session.Close(run=RUN)),
]
_OTHERWISE: list[tuple[float, str, str, Body]] = [
    (20, "station-new1", "bus", session.Status(process="9b1e", host="lab-2", pid=4071)),
    (20, "orchestrator", NEWCOMER, session.Refusal(instance="c41d", reason="no room")),
    (151, UAV, STATION, hiring.Decline(reason="it is no longer free")),
    (157, STATION, UAV, hiring.Cancel()),
    (157, STATION, "observers", hiring.Unmet(cause="no_taker", demand_bits=DEMAND_BITS)),
    (170, "lock", STATION, lock.Expired(ticket=1)),
    (900, STATION, UAV, service.Recall()),
    (900, "lock", "observers", observation.Journal(first=0, steps=((0.0, 1, "start", 0),))),
    (900, "bus", "observers", observation.Fault(kind="loss", agents=(UAV,), message=14)),
    (900, "bus", "observers", observation.Gap(way="to_bus", address=UAV, missing=2)),
    (900, "bus", "observers", DROPPED),
    (900, "bus", "observers", observation.Resumed()),
    (0, "orchestrator", UAV, STEP),
    (0, UAV, "orchestrator", DONE),
    (0, "orchestrator", "bus", lockstep.Record(run=RUN, payloads=(_ASKED,))),
    (900, UAV, "lock", INTENT),
    (900, "lock", UAV, CLEARANCE),
    (900, UAV, "lock", flight.Commit(number=3, following=3)),
    (1035, "lock", UAV, DENIAL),
    (150, STATION, "uavs", batch.Batch(lots=(LOT,), token=1, expires_s=170.0)),
    (150, UAV, STATION, batch.Bids(token=1, replies={ROUND: BID})),
    (153, STATION, "observers", CLEARING),
    (150, "uav-1", "uav-2", operator.Coordinator()),
    (150, "uav-2", "uav-1", DISCLOSURE),
    (150, "uav-1", "uav-2", operator.Instruction(tender=ROUND, claims={ROUND: CLAIM})),
    (160, "station-1", "lock", RESOURCES),
    (163, "lock", "station-2", neighbours.Neighbours(statuses=(RESOURCES,))),
]


def examples() -> list[Message]:
    """One contract from start to end, and then the messages that it had no need of."""
    counts = dict.fromkeys((STATION, UAV, "lock", "uav-1", "uav-2"), 0)
    messages = []
    for sent_s, sender, to, body in _STORY + _OTHERWISE:
        if joined := sender in counts:
            counts[sender] += 1
        round_ = ROUND if ROUTES[type(body)].in_round or body is TAKEOFF else None
        seq = counts.get(sender, 0)
        messages.append(Message(body, sender, to, int(joined), seq, float(sent_s), round_))
    return messages
