"""The constants of the air-to-ground channel, as plain data."""

from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class Environment:
    """How buildings block a link: the line-of-sight curve, and the loss beyond free space."""

    a: float
    b: float
    excess_los_db: float
    excess_nlos_db: float
    deviation_los_db: float = 8.41
    deviation_nlos_db: float = 33.78
    deviation_decay_per_deg: float | None = None
    """If given, both deviations are those at the horizon, and fall by exp(−this·elevation)."""

    def with_al_hourani_deviations(self) -> "Environment":
        """His σ = k1·exp(−k2·φ) for a dense city at 2 GHz. The paper's are these at φ = π/2."""
        return replace(
            self, deviation_los_db=8.96, deviation_nlos_db=35.97, deviation_decay_per_deg=0.04
        )


# The four presets are Al-Hourani's, at 2 GHz. All five take the paper's deviations.
ENVIRONMENTS: dict[str, Environment] = {
    "paper": Environment(9.6, 0.28, 1.6, 23.0),
    "suburban": Environment(4.88, 0.43, 0.1, 21.0),
    "urban": Environment(9.61, 0.16, 1.0, 20.0),
    "dense-urban": Environment(12.08, 0.11, 1.6, 23.0),
    "high-rise": Environment(27.23, 0.08, 2.3, 34.0),
}


@dataclass(frozen=True)
class RateMapping:
    """A real link's efficiency·log2(1 + SINR): nothing below `min_sinr`, flat above `max_sinr`."""

    efficiency: float
    min_sinr: float
    max_sinr: float


# NR's downlink is that of 3GPP TR 38.921: from −10 dB to 30 dB. Shannon's bound has no limits.
MODEMS: dict[str, RateMapping | None] = {"shannon": None, "nr": RateMapping(0.6, 0.1, 1000.0)}


@dataclass(frozen=True)
class Radio:
    """A UAV's downlink. The defaults are the paper's.

    With `shadowing`, rates are averaged over the spread of the excess loss. Without it, they are
    taken at its mean. `wall_loss` applies to users indoors, wherever buildings are known.
    """

    environment: Environment
    carrier_hz: float = 2e9
    bandwidth_hz: float = 20e6
    noise_dbm_hz: float = -174.0
    antenna_gain: float = 1.0
    min_altitude_m: float = 30.0
    max_altitude_m: float = 120.0
    shadowing: bool = False
    rate: Literal["shannon", "nr"] = "shannon"
    noise_figure_db: float = 0.0
    antenna: Literal["isotropic", "downward", "array"] = "isotropic"
    array_size: int = 8
    interference: bool = False
    carriers: int = 1
    wall_loss: bool = False

    @property
    def modem(self) -> RateMapping | None:
        return MODEMS[self.rate]

    @property
    def elements(self) -> int:
        """How many elements lie along each side of the antenna."""
        return self.array_size if self.antenna == "array" else 1

    @property
    def noise_w(self) -> float:
        """Noise power over the whole band, with the receiver's own."""
        return 10 ** ((self.noise_dbm_hz + self.noise_figure_db - 30) / 10) * self.bandwidth_hz
