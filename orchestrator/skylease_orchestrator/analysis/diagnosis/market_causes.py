"""Why a round hires nobody among operators or in a batch, in words that follow `because`."""

UNDER_COST = (
    "a lot's value, less the station's reserve, was under the UAVs' costs (see "
    "contract.revenue_per_bit, contract.reserve_share, fleet.energy_price and "
    "costs.per_flight_hour)"
)
BETTER_LOTS = "the UAVs that bid went to better lots (add UAVs)"
HOLDER_SILENT = "the batch's holder gave no result"
WITHHELD = "operators withheld UAVs that could have bid (see their strategy)"
