"""How a run's stations predict and hire, in a few words."""

from skylease_orchestrator.trace.settings import RunSettings

YARDSTICK, YARDSTICK_LABEL = "clairvoyant", "a yardstick, given the future"
YARDSTICK_NOTE = (
    "The clairvoyant policy is a yardstick: it is given the future traffic, which no real station "
    "could know."
)


def method_of(settings: RunSettings) -> list[str]:
    policy = settings.station.policy
    label = {YARDSTICK: YARDSTICK_LABEL, "parked": "a baseline, which knows the venues"}.get(policy)
    caveat = f" ({label})" if label else ""
    return [f"{policy} policy{caveat}", settings.mechanism, settings.predictor]
