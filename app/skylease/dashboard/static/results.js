// The headline: the overload that UAVs removed, and what that cost.

import { $, onChange, setText } from "./dom.js";
import { money, number, prefixed } from "./format.js";

export function results({ run }) {
  const draw = onChange((totals, isLive) => {
    if (!totals) return;
    const { relief, excess_bits, energy_j_per_relieved_bit: perBit, station_profit } = totals;
    setText($("relief-title"), isLive ? "Relief so far" : "Relief");
    setText($("relief"), relief === null ? "n/a" : `${number(100 * relief, 1)}%`);
    const excess = `of ${prefixed(excess_bits, "b")} over capacity`;
    setText($("excess"), excess_bits ? excess : "no overload");
    setText($("energy"), perBit === null ? "n/a" : prefixed(1e9 * perBit, "J/Gb"));
    setText($("profit"), money(station_profit));
  });
  return () => draw(run.results, run.isLive);
}
