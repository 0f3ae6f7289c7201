"""A cell's traffic: its records, observed or generated, and the load that they make."""

from skylease_models.traffic.crowds import POSITION_NOISE_M, Cluster, Crowd, Step, random_clusters
from skylease_models.traffic.records import Records
from skylease_models.traffic.source import Observed, Source, Traffic

__all__ = [
    "POSITION_NOISE_M",
    "Cluster",
    "Crowd",
    "Observed",
    "Records",
    "Source",
    "Step",
    "Traffic",
    "random_clusters",
]
