"""How much excess a fleet can relieve: a bound that no plan passes, and a search for a plan."""
