// Chooses the lanes of the sequence diagram for the room that there is.

import { byName, roleOf, suffixOf } from "./format.js";

const ORDER = ["testbed", "lock", "station", "uav"];

/** The bus, the orchestrator and agents that have no name yet share a lane. */
const kindOf = (name, agents) => (agents.has(name) ? roleOf(name) : "testbed");

/**
 * Every agent has a lane if all fit. Otherwise those in the rows do, and if they are still too
 * many, those nearest the present. The others of each kind share one lane.
 */
export function chooseLanes(rows, agents, timeS, widthRem, chosen) {
  const present = rows.findLastIndex((row) => row.time_s <= timeS);
  const nearness = new Map(agents.has(chosen) ? [[chosen, -1]] : []);
  let needsTestbed = false;
  rows.forEach((row, i) => {
    // The view shows more of the past than of the future.
    const distance = i <= present ? present - i : 3 * (i - present);
    for (const name of [row.sender, row.to].filter(roleOf)) {
      if (agents.has(name)) nearness.set(name, Math.min(distance, nearness.get(name) ?? Infinity));
      else needsTestbed = true;
    }
  });
  const digits = Math.max(2, ...[...nearness.keys()].map((name) => suffixOf(name).length));
  const room = Math.max(6, Math.floor(widthRem / (0.55 * digits + 0.48))) - needsTestbed;
  let names = agents.size <= room ? [...agents.keys()] : [...nearness.keys()];
  const shared = new Set(needsTestbed ? ["testbed"] : []);
  if (names.length > room) {
    const rank = (name) => (name === "lock" ? -2 : nearness.get(name));
    names.sort((a, b) => rank(a) - rank(b));
    const kindsAfter = (n) => new Set(names.slice(n).map(roleOf));
    const kept = room - kindsAfter(room - 2).size;
    for (const kind of kindsAfter(kept)) shared.add(kind);
    names = names.slice(0, kept);
  }
  if (rows.some((row) => row.to === "uavs") && !names.some((name) => roleOf(name) === "uav")) {
    shared.add("uav");
  }

  const lanes = [
    ...names.sort(byName).map((name) => ({ name, kind: roleOf(name) })),
    ...[...shared].map((kind) => ({ name: null, kind })),
  ].sort((a, b) => ORDER.indexOf(a.kind) - ORDER.indexOf(b.kind));
  const own = new Map(lanes.map((lane, i) => [lane.name, i]));
  return {
    lanes,
    has: (name) => own.has(name),
    indexOf: (name) =>
      own.get(name) ?? lanes.findLastIndex((lane) => lane.kind === kindOf(name, agents)),
  };
}
