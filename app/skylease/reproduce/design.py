"""The design of every experiment: the paper's values, and ours where it gives none.

Prediction has one crowd in a cell of 500 m, and every predictor is scored on the hotspot that
weighted EM outlines. Deployment simulates one interval of τ + T. At equal power, the baselines send
16 W from the same spot. Whatever is not set here has the default that any scenario gets.
"""

from typing import NamedTuple

from skylease_orchestrator.scenario.contract import ContractKeys

LEARNING_S, SERVICE_S = ContractKeys().learning_s, ContractKeys().service_s

PAPER_HOURS = range(42, 48)
"""The hours of C2TM, counted from 0, that the paper studies."""

RECORDS_IN_WINDOW = 72
"""The packets of C2TM's mean station in τ, over those hours."""
HOT_SHARE = 0.5
"""The share of a cell's users who are in its crowd. It caps ρᶜ/ρ at 2."""
UNEVENNESS = (1.0, 1.1, 1.2, 1.4, 1.6, 1.8)
"""The crowd's rate for each user, over the cell's."""
SIZE_CVS = (0.0, 1.0)
"""The paper gives packets no spread of sizes, so its claims are judged on the first of these."""
SAMPLE_SIZES = (30, 100, 300, 1000)

# A square kilometre of dense city, with a station every 200 m on average.
SIDE_M, STATIONS, OVERLOADED = 1000.0, 25, 4
FLEETS = (4, 8, 12, 16, 24, 32)
MIN_CHARGE = 0.45
"""A UAV with less could not last a contract at full power, and would be away recharging."""
LOAD_BPS = 400e6
"""The mean crowd: a third over the default capacity of a station, as in the `city` scenario."""
# The paper gives neither its load nor its antenna gain, so methods are compared over a range.
LOADS_BPS = (50e6, 75e6, 100e6, 200e6, LOAD_BPS, 800e6)
GAINS = (1.0, 8.0, 64.0)
"""No array, and the most that arrays of 8 and of 64 elements gain: 0, 9 and 18 dB."""
FLEET_FOR_LOADS = 16

METHODS = {"contract": "weighted-em", "closest": "em", "max-energy": "em"}
"""Each mechanism's predictor. The baselines' power meets ρ, the cell's mean rate for each user,
which is the demand that plain EM gives."""


class Effort(NamedTuple):
    """How many replications each experiment gets, and the most windows taken from real records."""

    predictions: int
    deployments: int
    windows: int
    ranges: int
    """How many of the deployments are also run with an antenna that has a gain."""


FULL, QUICK = Effort(80, 30, 400, 10), Effort(6, 3, 40, 2)
