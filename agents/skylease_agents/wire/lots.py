"""From a lot in a batch to the request and the value that it stands for."""

from skylease_models.market.contract import Menu, Terms
from skylease_models.market.value_curve import ValueCurve
from skylease_protocol.messages.batch import Batch, Lot
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.lock import Grant


def request_for(lot: Lot, lease: Batch | Grant, terms: Terms) -> Request:
    """Strategies, ledgers and readers of traces then treat a lot as they do any round."""
    return Request(
        demand_bits=lot.demand_bits,
        service_point_m=lot.service_point_m,
        kappa=terms.kappa,
        gamma=Menu.of_paper(lot.demand_bits, terms).gamma,
        min_power_w=lot.power_w,
        gain=lot.gain,
        hotspot=lot.hotspot,
        part=lot.part,
        token=lease.token,
        expires_s=lease.expires_s,
        carrier=lot.carrier,
        value=lot.value,
        barred=lot.barred,
    )


def value_curve(request: Request) -> ValueCurve:
    assert request.value is not None
    return ValueCurve([(step.until_s, step.per_s) for step in request.value])
