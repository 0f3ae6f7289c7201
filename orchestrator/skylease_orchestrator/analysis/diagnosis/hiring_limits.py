"""Why overloaded stations asked for no UAV, or for too few.

A station names the cause in its load reports. The accounts show whether that cause mattered.
"""

from collections import defaultdict
from contextlib import suppress

import numpy as np

from skylease_data.text import printable
from skylease_orchestrator.analysis.throughput import Accounts
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.kinds import POLICY
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace import queries
from skylease_orchestrator.trace.header import Header
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.units import listing
from skylease_protocol.messages.observation import HiringLimit, Load

# A policy leaves a little unserved by design. So its own choices get a note only if this share of
# the station's excess went unserved while they held.
_CHOICES, _LEAST_SHARE = ("policy", "rationed", "small_gain", "backhaul"), 0.1
_MOST_OPTIONS = 12


def limit_notes(trace: Trace, accounts: Accounts, plugins: Plugins) -> list[str]:
    """One for each cause, with its stations. A station that never asked has only its main one."""
    stations: dict[tuple[bool, HiringLimit], list[str]] = defaultdict(list)
    limited = queries.senders_with_field(trace, "load", "limited_by")
    for station, account in accounts.stations.items():
        if station not in limited or not account.excess_bits.any():
            continue
        shares = _unserved_shares(trace, station, accounts)
        if not queries.requested_rounds(trace, station, limit=1):
            stations[False, max(shares, key=shares.__getitem__)].append(station)
            continue
        for cause, share in shares.items():
            if cause not in _CHOICES or share >= _LEAST_SHARE:
                stations[True, cause].append(station)
    return [
        f"{'Too few UAVs were' if asked else 'Nobody was'} hired at {listing(names)}, "
        f"because {_because(cause, asked, trace.header, plugins)}."
        for (asked, cause), names in stations.items()
    ]


def _unserved_shares(trace: Trace, station: str, accounts: Accounts) -> dict[HiringLimit, float]:
    """The share of the station's excess that went unserved while it gave each cause.

    The accounts go by the minute. So the excess of the rest of a minute is not laid to the cause.
    """
    account, edges_s = accounts.stations[station], accounts.edges_s
    excess_bits, unserved_bits = account.excess_bits, np.nan_to_num(account.unserved_bits)
    loads = [load for _, load in trace.bodies(Load, sender=station)]
    times_s = np.maximum.accumulate([*(load.at_s for load in loads), edges_s[-1]])
    shares = {}
    for cause in dict.fromkeys(load.limited_by for load in loads if load.limited_by):
        spans_s = np.diff(times_s) * [load.limited_by == cause for load in loads]
        held_s = np.diff(np.interp(edges_s, times_s, np.append(0.0, spans_s.cumsum())))
        otherwise_bits = excess_bits * (1 - held_s / np.diff(edges_s))
        shares[cause] = float((unserved_bits - otherwise_bits).clip(0).sum() / excess_bits.sum())
    return shares


def _because(cause: HiringLimit, asked: bool, header: Header, plugins: Plugins) -> str:
    settings = header.settings
    match cause:
        case "policy":
            # A station that is blind to a limit takes its UAVs to carry more than they do.
            flags = {"radio.blind": settings.radio.blind, "backhaul.blind": settings.backhaul.blind}
            blind = [key for key, is_set in flags.items() if asked and is_set]
            return (
                f"the policy {printable(settings.station.policy)} asked for "
                f"{'no more' if asked else 'nobody'} while the cell was overloaded "
                f"(see {listing([*blind, _options(header, plugins)])})"
            )
        case "rationed":
            return (
                "the fleet's batteries were kept for larger excesses (add UAVs or spare_batteries, "
                "or lower station.policy_options.horizon_s)"
            )
        case "small_gain":
            radio = "radio.carriers" if settings.radio.interference else "[radio]"
            keys = ["fleet.max_power_w", radio, "station.max_parts", _options(header, plugins)]
            zones = ["airspace.zones"] if header.zones else []
            return f"no plan would add as much as the policy requires (see {listing(zones + keys)})"
        case "separation":
            return (
                f"there was no room for another {settings.station.separation_m:,.10g} m from the "
                "others (lower station.separation_m)"
            )
        case "backhaul":
            key = "backhaul.capacity_bps" if settings.backhaul.kind == "fixed" else "[backhaul]"
            return f"the backhaul would carry too little to be worth a UAV (see {key})"
        case "no_crowd":
            return "no crowd was found in the records (see predictor)"


def _options(header: Header, plugins: Plugins) -> str:
    """The keys that steer the policy. A class that may not be run has those that the run set."""
    station = header.settings.station
    names = tuple(station.policy_options)
    with suppress(InputError):
        names = plugins.option_names(POLICY, station.policy) or names
    if not names:
        return "station.policy"
    return f"station.policy_options: {printable(listing(names, _MOST_OPTIONS), 500)}"
