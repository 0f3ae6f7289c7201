// The list of agents: which container or machine each runs in, and whether it is still heard.

import { $, html, onChange, refill, setText } from "./dom.js";
import { byName, count, number, seconds } from "./format.js";

const MOST_LISTED = 300;
const HEADINGS = ["Agent", "Label", "Operator", "Container or host", "Process", "State"];

export function agents({ run, scene }) {
  const draw = onChange(() => {
    const rows = [...run.agents.values()].map((agent) => ({ ...agent, ...stateOf(run, agent) }));
    const silent = rows.filter(({ name }) => name in run.status.silent).length;
    const isAlarming = silent > 0 && run.isLive;
    setText($("show-agents"), isAlarming ? `${number(silent)} silent` : "Agents");
    $("show-agents").classList.toggle("alarm", isAlarming);
    rows.sort((a, b) => b.isDead - a.isDead || byName(a.name, b.name));
    const hasHosts = rows.some(({ host }) => host);
    const hasOperators = rows.some(({ operator }) => operator);
    const cells = (tag, name, label, operator, host, pid, state, ...flight) =>
      [
        name,
        label,
        ...(hasOperators ? [operator] : []),
        ...(hasHosts ? [host, pid] : []),
        state,
        ...(run.info.flight ? flight : []),
      ].map((text) => html(tag, {}, text));
    const uavs = new Map(scene.uavs.map((uav) => [uav.name, uav]));
    const flightOf = ({ depot, activity, charge } = {}) =>
      [depot, activity, activity && `${number(100 * charge)}%`];
    refill(
      $("agent-list"),
      html("tr", {}, cells("th", ...HEADINGS, "Depot", `At ${seconds(scene.timeS, 0)}`, "Battery")),
      rows.slice(0, MOST_LISTED).map(({ name, operator, host, pid, state, isDead }) =>
        html(
          "tr",
          { class: isDead ? "dead" : null },
          cells("td", name, run.labelOf(name), operator, host, pid && `${pid}`, state, ...flightOf(uavs.get(name))),
        )
      ),
      rows.length > MOST_LISTED &&
        html("caption", {}, `The first ${MOST_LISTED} of ${count(rows.length, "agent")}`),
    );
  });
  const showsFlights = () => run.info.flight && $("agent-popover").matches(":popover-open");
  return () => draw(run.agents, run.health, showsFlights() && scene.version);
}

function stateOf({ status }, { name, turns_s }) {
  if (turns_s.length % 2 === 0) {
    return { state: `left at ${seconds(turns_s.at(-1), 0)}`, isDead: false };
  }
  if (name in status.silent) {
    return { state: `silent since ${seconds(status.silent[name], 0)}`, isDead: true };
  }
  if (status.state === "killed") return { state: "killed with the run", isDead: true };
  return { state: status.state === "finished" ? "never left" : "joined", isDead: false };
}
