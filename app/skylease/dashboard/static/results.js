// The headline: the overload that UAVs removed, and what that cost.

import { $, html, onChange, refill, setText } from "./dom.js";
import { money, number, prefixed } from "./format.js";

const priced = (value, currency) => `${money(value)} ${currency ?? ""}`.trim();

export function results({ run }) {
  const draw = onChange((totals, isLive) => {
    if (!totals) return;
    const { relief, excess_bits, energy_j_per_relieved_bit: perBit, net_benefit, currency } = totals;
    setText($("relief-title"), isLive ? "Relief so far" : "Relief");
    setText($("relief"), relief === null ? "n/a" : `${number(100 * relief, 1)}%`);
    const unaided = totals.wheels_relieved_bits === null ? "" : " without cells on wheels";
    const excess = `of ${prefixed(excess_bits, "b")}${unaided || " over capacity"}`;
    setText($("excess"), excess_bits ? excess : `no overload${unaided}`);
    setText($("energy"), perBit === null ? "n/a" : prefixed(1e9 * perBit, "J/Gb"));
    const benefit = net_benefit === null ? "n/a" : priced(net_benefit, currency);
    setText($("net-benefit"), $("net-benefit").title = benefit);
    if (run.info.is_costed) showFleet(totals);
  });
  return () => draw(run.results, run.isLive);
}

function showFleet({ cost, currency, cost_parts, sorties, flight_hours }) {
  setText($("cost"), $("cost").title = priced(cost, currency));
  setText($("sorties"), number(sorties));
  setText($("flight-hours"), number(flight_hours, flight_hours < 1 ? 2 : 1));
  refill(
    $("cost-parts"),
    Object.entries(cost_parts).filter(([, each]) => each).map(([name, each]) =>
      html("span", {}, `${name} `, html("b", {}, money(each)))
    ),
  );
}
