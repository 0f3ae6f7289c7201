"""Units, wherever they stand in a header."""

import pytest

from skylease_data.units import unit_in


@pytest.mark.parametrize(
    ("header", "kind", "bits"),
    [
        ("bytes", "bytes", 8),
        ("Traffic (MB)", "bytes", 8e6),
        ("Traffic (GB) DL", "bytes", 8e9),
        ("size_kib", "bytes", 8 * 1024),
        ("Gigabytes", "bytes", 8e9),
        ("DL Data Total Volume (Gbyte)", "bytes", 8e9),
        ("volume [Mbit]", "bits", 1e6),
        ("Volume (Mb)", "bits", 1e6),
        ("L.Thrp.bits.DL(bit)", "bits", 1),
        ("rate_mbps", "rate", 1e6),
        ("RATE_MBPS", "rate", 1e6),
        ("rateKbps", "rate", 1e3),
        ("ratembps", "rate", 1e6),
        ("throughput_mbps_dl", "rate", 1e6),
        ("Throughput (Mbit/s)", "rate", 1e6),
        ("Throughput (MB/s)", "rate", 8e6),
        ("GB per hour", "rate", 8e9 / 3600),
    ],
)
def test_a_unit_counts_anywhere_in_a_header(header, kind, bits):
    assert unit_in(header)[:2] == unit_in(header, kind)[:2] == (kind, bits)


@pytest.mark.parametrize(
    "header", ["climb", "load", "eNodeB", "TB size count", "bit error rate", "SE (bit/s/Hz)"]
)
def test_letters_that_only_look_like_a_unit_are_none(header):
    assert unit_in(header) is None
