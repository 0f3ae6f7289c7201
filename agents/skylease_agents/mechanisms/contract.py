"""The paper's contract, and the general menu that its Theorem 1 allows."""

from dataclasses import replace

from skylease_agents.mechanisms.base import ROUNDING, Claim, Mechanism, Offer, menu_of
from skylease_agents.wire.flight import depot_allowance
from skylease_models.market.contract import Menu, affordable_power_w, travel_time_s, uav_utility
from skylease_protocol.messages.hiring import Reply, Request
from skylease_protocol.world import Rules


class Contract(Mechanism):
    """A UAV replies with its type. The smallest wins, on the menu's terms for that type."""

    def bid(self, request: Request, claim: Claim) -> Reply | None:
        if self._too_far(claim.travel_s):
            return None
        menu, own = menu_of(request), claim.terms(self.terms)
        theta = self.theta(request, claim.travel_s)
        power_w, payment = menu.power_w(theta), menu.payment(theta)
        limit_w = min(claim.max_power_w, affordable_power_w(claim.battery_j, claim.travel_s, own))
        able = power_w <= limit_w * (1 + ROUNDING)
        willing = uav_utility(payment, claim.travel_s, power_w, own) >= -ROUNDING * abs(payment)
        return Reply(theta=theta) if able and willing else None

    def objection(self, request: Request, reply: Reply) -> str | None:
        if reply.theta < self.theta(request, 0.0) * (1 - ROUNDING):
            return "its type stands for a flight of less than no time"
        travel_s = travel_time_s(request.demand_bits, reply.theta, self.terms)
        power_w = menu_of(request).power_w(reply.theta)
        return self._too_far(travel_s) or self._bad_power(power_w, request.min_power_w)

    def score(self, request: Request, reply: Reply) -> float:
        return -reply.theta

    def offer(self, request: Request, reply: Reply, next_score: float | None) -> Offer:
        menu = menu_of(request)
        travel_s = max(0.0, travel_time_s(request.demand_bits, reply.theta, self.terms))
        return Offer(travel_s, menu.power_w(reply.theta), menu.payment(reply.theta))

    def announce(self, request: Request) -> Request:
        """The menu pays for no way home. With depots, Theorem 1's offset u₀ adds the dearest.

        Without it, the paper's craft would lose on every contract.
        """
        if self.rules.flight is None:
            return request
        offset = request.price_offset + depot_allowance(self.rules) / request.demand_bits
        return request.model_copy(update={"price_offset": offset})

    def obstacle(self) -> str | None:
        if self.terms.hover_w <= self.max_power_w:
            return None
        return (
            "Nobody can be hired: the paper's menu asks a UAV to transmit at no less than its "
            f"hover power, {self.terms.hover_w:.0f} W, and the limit is {self.max_power_w:.0f} W. "
            'Use mechanism = "general-menu" or "second-score".'
        )


class GeneralMenu(Contract):
    """The same exchange, with offsets that fit the menu to the fleet's powers and costs."""

    @classmethod
    def check_rules(cls, rules: Rules) -> None:
        if rules.min_power_w >= (limit_w := min(craft.max_power_w for craft in rules.fleet)):
            raise ValueError(f"contract.min_power_w must be under the fleet's {limit_w:g} W limit")

    def announce(self, request: Request) -> Request:
        fleet = self.rules.fleet
        ends_w = self.sizing_power_w(), min(craft.max_power_w for craft in fleet)
        # The menu is priced for an imaginary craft that pays the public α, and whose costs are no
        # lower than any real one's. Costs are linear in power, so the range's two ends settle that.
        price = self.terms.energy_price
        dearest = replace(
            self.terms,
            hover_w=max(
                (craft.hover_w + power_w) * craft.energy_price / price - power_w
                for craft in fleet
                for power_w in ends_w
            ),
            propulsion_w=max(craft.propulsion_w * craft.energy_price / price for craft in fleet),
        )
        menu = Menu.fitted(request.demand_bits, *ends_w, dearest)
        fitted = {
            "gamma": menu.gamma,
            "price_offset": menu.price_offset,
            "power_offset_w": menu.power_offset_w,
        }
        return super().announce(request.model_copy(update=fitted))

    def sizing_power_w(self) -> float:
        return self.rules.min_power_w

    def obstacle(self) -> str | None:
        return None
