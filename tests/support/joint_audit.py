"""Audits of the small runs with two operators."""

from functools import cache
from itertools import islice
from random import Random

from skylease.audit.joint.batches import batches_of, random_batches
from skylease.audit.joint.findings import examine_jointly
from skylease.audit.joint.liars import cartel
from skylease.audit.rounds import rounds_of
from skylease_agents.mechanisms.batch import BatchAuction
from support.rivals import batch_run

FLEET = [f"uav-{number}" for number in range(1, 6)]


def rules_of(depot=False, **batch):
    rules = batch_run(depot).header.rules
    return rules.model_copy(update={"batch": rules.batch.model_copy(update=batch)})


@cache
def real_batches(depot=False):
    return list(batches_of(rounds_of(batch_run(depot)), rules_of(depot)))


@cache
def drawn_batches(count, depot=False):
    rules, lots = rules_of(depot), [lot for batch in real_batches(depot) for lot in batch.lots]
    fleet = dict.fromkeys(FLEET, rules.fleet[0])
    return list(islice(random_batches(lots, fleet, FLEET[:3], rules, Random(0)), count))


def audited(kind=BatchAuction, operators=("amber",), count=12, depot=False):
    rules = rules_of(depot)
    liar = cartel(operators, FLEET, rules)
    return examine_jointly(kind(rules), drawn_batches(count, depot), [liar])
