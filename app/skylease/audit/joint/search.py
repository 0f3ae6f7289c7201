"""Searches for a liar's best joint lie in one batch, while the other bids stay honest.

It tries the lies that break known auctions, then random ones, and then takes random steps from the
best so far. Most steps change nothing, so it also takes those that do as well, to cross the flats.
Whatever it wins, the liar declines the awards that it is better off without.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from random import Random

from skylease.audit.joint.liars import Liar
from skylease.audit.joint.lies import QUANTITIES, FalseBid, JointLie, Key, LieMaker
from skylease.audit.joint.replay import Awards, BatchOutcome, BatchReplay
from skylease.audit.outcome import RoundReplay
from skylease.audit.search import Search, rounding_error

_TRUTH = JointLie()
_FACTORS = {"cost": (0.01, 0.9, 1.05, 2.0), "arrival": (0.0, 0.7, 1.3), "length": (0.5, 0.95, 1.1)}
_SPREADS = 0.02, 0.3, 1.0
_RANDOM_LIES, _STEPS, _STEPS_IF_IT_PAYS = 50, 70, 150
_MOST_TARGETS = 8
_KINDS_OF_STEP = {"withhold": 2, "scale": 5} | dict.fromkeys(
    ("swap", "overreach", "grab", "shill", "split", "retract"), 1
)
"""With how often each is taken."""


@dataclass(frozen=True, slots=True)
class BestJointLie:
    lie: JointLie
    outcome: BatchOutcome
    gain: float
    """Over the pool's utility when it is honest."""
    payment: float
    """The pool's, with the lie or without, whichever is more."""
    pays: bool
    """Whether the gain is more than the rounding error of that payment."""


class JointSearch:
    def __init__(self, replay: BatchReplay, liar: Liar, random: Random) -> None:
        self._replay, self._liar, self._random = replay, liar, random
        self._make = LieMaker(replay, liar)
        self._keys = list(self._make.truths)
        self._uavs = list(dict.fromkeys(uav for uav, _ in self._keys))
        self._rounds = list(dict.fromkeys(round_id for _, round_id in self._keys))
        self._honest = {False: replay.honest.total(liar.pool)}
        if any(lot.recall_s is not None for lot in replay.batch.lots):
            self._honest[True] = replay.recalled.total(liar.pool)
        self._best = dict.fromkeys(self._honest, (0.0, _TRUTH))
        """The best gain and its lie, if contracts run to their end and if they are recalled."""
        self.tried = 0

    def best_lies(self) -> tuple[BestJointLie, BestJointLie | None]:
        """With contracts that run to their end, and with recalls that the liar foresees.

        Every lie is tried both ways, but the steps climb only toward the first.
        """
        for lie in self._targeted():
            self._try(lie)
        for _ in range(_RANDOM_LIES):
            lie = _TRUTH
            for _ in range(self._random.randint(1, 3)):
                lie = self._step(lie)
            self._try(lie)
        self._climb(_STEPS)
        if self._result(recalled=False).pays:
            self._climb(_STEPS_IF_IT_PAYS)
        found = {recalled: self._simplified(recalled) for recalled in self._honest}
        return found[False], found.get(True)

    def _targeted(self) -> Iterator[JointLie]:
        make, keys = self._make, self._keys
        won = [(lot.outcome.winner, id_) for id_, lot in self._replay.honest.lots.items()]
        winners = {uav for uav, _ in won}
        only_won = make.withhold(_TRUTH, [key for key in keys if key not in won])
        yield from (_TRUTH, only_won, make.withhold(_TRUTH, keys), make.overreach(_TRUTH, keys))
        yield make.withhold(_TRUTH, [key for key in keys if key[0] not in winners])
        for what in QUANTITIES:
            for factor in _FACTORS[what]:
                yield make.scale(_TRUTH, what, dict.fromkeys(keys, factor))
        for key in self._some([key for key in keys if key in won]):
            yield make.withhold(_TRUTH, [key])
            yield make.withhold(_TRUTH, self._bids_of(key[0]))
            yield make.withhold(_TRUTH, [other for other in keys if other != key])
            yield make.scale(only_won, "cost", {key: 1.05})
            yield make.scale(only_won, "length", {key: 0.95})
        for round_id in self._random.sample(self._rounds, min(len(self._rounds), _MOST_TARGETS)):
            # A UAV that would win nothing has nothing to lose by winning and declining.
            key = min(self._bids_for(round_id), key=lambda key: key[0] in winners)
            yield make.grab(_TRUTH, [key])
            for apart in False, True:
                yield make.shill(_TRUTH, [key], apart=apart, unbeatable=True)
        if self._replay.mechanism.rules.batch:
            yield make.split(_TRUTH, {uav: n for n, uav in enumerate(self._uavs)})
        else:
            yield from map(self._alone, self._some(keys))

    def _alone(self, key: Key) -> JointLie:
        """One UAV's best lie while the rest are silent. It may set any number in a reply."""
        (lot,), bids = self._replay.batch.lots, self._replay.bids
        others = [other for other in self._keys if other != key]
        replies = {uav: own[lot.id] for uav, own in bids.items() if (uav, lot.id) not in others}
        replay = RoundReplay(self._replay.mechanism, replace(lot, recall_s=None), replies)
        search = Search(replay, key[0], self._random)
        found, lie = search.best_lie(), self._make.withhold(_TRUTH, others)
        self.tried += search.tried
        if not found.edits:
            return lie
        return replace(lie, bids={**lie.bids, key: FalseBid(("rewritten",), None, found.reply)})

    def _step(self, lie: JointLie) -> JointLie:
        make, random, keys = self._make, self._random, self._random_keys()
        match random.choices(list(_KINDS_OF_STEP), list(_KINDS_OF_STEP.values()))[0]:
            case "withhold":
                return make.withhold(lie, keys)
            case "scale":
                spread = random.choice(_SPREADS)
                factors = [random.lognormvariate(0, spread) for _ in keys]
                factors = factors[:1] * len(keys) if random.random() < 0.5 else factors
                keys = [*keys, *(key for key in lie.bids if key not in make.truths)]  # Shills' too.
                factors += [random.lognormvariate(0, spread) for _ in keys[len(factors) :]]
                by_key = dict(zip(keys, factors, strict=True))
                return make.scale(lie, random.choice(QUANTITIES), by_key)
            case "swap":
                same_lot = random.random() < 0.5
                pools = [self._bids_for(key[1]) if same_lot else self._keys for key in keys]
                return make.swap(lie, dict(zip(keys, map(random.choice, pools), strict=True)))
            case "overreach":
                return make.overreach(lie, keys)
            case "grab":
                return make.grab(lie, [random.choice(keys)])
            case "shill":
                apart, unbeatable = random.random() < 0.5, random.random() < 0.5
                like = [key for key in keys if key[0] == keys[0][0]]
                return make.shill(lie, like, apart=apart, unbeatable=unbeatable)
            case "split" if self._replay.mechanism.rules.batch:
                names = random.randint(2, len(self._uavs) + 1)
                return make.split(lie, {uav: random.randrange(names) for uav in self._uavs})
            case _:
                return lie.without(keys)

    def _random_keys(self) -> list[Key]:
        """One bid, a UAV's, those for a lot, or those of any subset of the bids or the UAVs."""
        random, (uav, round_id) = self._random, self._random.choice(self._keys)
        match random.randrange(5):
            case 0:
                return [(uav, round_id)]
            case 1:
                return self._bids_of(uav)
            case 2:
                return self._bids_for(round_id)
            case 3:
                return random.sample(self._keys, random.randint(1, len(self._keys)))
            case _:
                uavs = random.sample(self._uavs, random.randint(1, len(self._uavs)))
                return [key for key in self._keys if key[0] in uavs]

    def _bids_of(self, uav: str) -> list[Key]:
        return [key for key in self._keys if key[0] == uav]

    def _bids_for(self, round_id: str) -> list[Key]:
        return [key for key in self._keys if key[1] == round_id]

    def _some(self, keys: list[Key]) -> list[Key]:
        return keys if len(keys) <= _MOST_TARGETS else self._random.sample(keys, _MOST_TARGETS)

    def _climb(self, steps: int) -> None:
        gain, lie = self._best[False]
        slack = rounding_error(self._honest[False])
        for _ in range(steps):
            if (further := self._try(step := self._step(lie))) >= gain - slack:
                gain, lie = max(gain, further), step

    def _try(self, lie: JointLie) -> float:
        """The gain if contracts run to their end. The best so far are kept."""
        self.tried += 1
        awards = self._awards(lie)
        gains = {recalled: self._gain(awards, recalled) for recalled in self._honest}
        for recalled, gain in gains.items():
            if gain > self._best[recalled][0]:
                self._best[recalled] = gain, lie
        return gains[False]

    def _awards(self, lie: JointLie) -> Awards:
        bids = {uav: dict(own) for uav, own in self._replay.bids.items()}
        for (uav, round_id), (_, _, reply) in lie.bids.items():
            if reply:
                bids.setdefault(uav, {})[round_id] = reply
            elif uav in bids:
                bids[uav].pop(round_id, None)
        return self._replay.awards(bids, lie.names)

    def _gain(self, awards: Awards, recalled: bool) -> float:
        utility = self._replay.utility(awards, self._liar.pool, recalled=recalled)
        return utility - self._honest[recalled].uav_utility

    def _result(self, recalled: bool) -> BestJointLie:
        (gain, lie), pool = self._best[recalled], self._liar.pool
        outcome = self._replay.outcome(self._awards(lie), pool, recalled=recalled)
        larger = max(outcome.total(pool), self._honest[recalled], key=rounding_error)
        return BestJointLie(lie, outcome, gain, larger.payment, gain > rounding_error(larger))

    def _simplified(self, recalled: bool) -> BestJointLie:
        """Drop the parts of a lie that earn nothing, so that the case is easy to read."""
        if not (best := self._result(recalled)).pays:
            return best
        lie, least = best.lie, best.gain * (1 - 1e-9)
        bidders = dict.fromkeys([*(uav for uav, _ in lie.bids), *lie.names])
        wholes: list[list[Key | str]] = [
            [uav, *(key for key in lie.bids if key[0] == uav)] for uav in bidders
        ]
        singles: list[Key | str] = [*lie.bids, *(uav for uav in lie.names if uav in self._uavs)]
        for parts in [*wholes, *([part] for part in singles)]:
            plainer = lie.without(parts)
            is_shorter = len(plainer.bids) + len(plainer.names) < len(lie.bids) + len(lie.names)
            if is_shorter and (gain := self._gain(self._awards(plainer), recalled)) >= least:
                self._best[recalled] = gain, (lie := plainer)
        return self._result(recalled)
