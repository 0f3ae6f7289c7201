// The words around the map: how many UAVs do what, and the tip for whatever is pointed at.

import { $, html, refill } from "../dom.js";
import { count, number, rate } from "../format.js";
import { UAV_LOOK } from "./palette.js";

const USUAL = ["idle", "flying", "serving", "recharging"];
const USUAL_WITH_DEPOTS = ["on the pad", "flying out", "serving", "returning", "charging"];

export function showFleet({ run, scene: { uavs } }) {
  const usual = run.info.flight ? USUAL_WITH_DEPOTS : USUAL;
  const tallies = Object.entries(UAV_LOOK).map(([state, { fill, isAtRest, isDiamond }]) => {
    const n = uavs.filter((uav) => uav.state === state).length;
    const shape = isDiamond ? "diamond" : isAtRest ? "idle" : "";
    const key = html("i", { class: `key uav ${shape}`, style: { background: fill } });
    return (n || usual.includes(state)) && html("span", {}, key, `${number(n)} ${state}`);
  });
  refill($("fleet"), html("h2", {}, count(uavs.length, "UAV")), html("div", {}, tallies));
}

export function showTip(page, camera, subject) {
  const { run } = page;
  $("tip").hidden = !subject;
  $("map").classList.toggle("pointing", run.agents.has(subject?.name));
  if (!subject) return;
  const lines = linesOf(page, subject).filter(Boolean);
  const { host, pid } = run.agents.get(subject.name) ?? {};
  if (host) lines.push(`in ${host}, process ${pid}`);
  const title = subject.title ??
    [subject.name, run.labelOf(subject.name)].filter(Boolean).join(": ");
  refill($("tip"), html("b", {}, title), lines.map((line) => html("span", {}, line)));
  const [x, y] = subject.at ?? camera.toScreen(subject.x, subject.y);
  const side = (at, extent) => (at > extent / 2 ? "calc(-100% - 0.8rem)" : "0.8rem");
  const translate = `${side(x, camera.size.width)} ${side(y, camera.size.height)}`;
  Object.assign($("tip").style, { left: `${x}px`, top: `${y}px`, translate });
}

function linesOf({ run, scene }, subject) {
  if (subject.state) return uavLines(subject);
  if (subject.heights) return [`${subject.closedS ? "closed for now" : "closed"}, ${subject.heights}`];
  if (subject.depot) {
    const { chargers, spare_batteries } = subject.depot;
    return [`depot with ${count(chargers, "charger")}`, `spare batteries: ${number(spare_batteries)}`];
  }
  const load = scene.loads.get(subject.name);
  const report = load ? `${load.state}, at ${rate(load.load_bps)}` : "no agent";
  return [
    scene.down.has(subject.name) ? "down" : report,
    `peak ${rate(subject.peakBps)}, capacity ${rate(subject.capacityBps)}`,
  ];
}

function uavLines({ state, activity = state, round, z, charge, powerW, strategy, operator, depot }) {
  return [
    activity !== state && "its process is down",
    `${activity}${round ? ` for ${round}` : ""}, at ${number(z)} m`,
    `battery ${number(100 * charge)}%${powerW ? `, transmits ${number(powerW, 1)} W` : ""}`,
    depot && `depot: ${depot}`,
    `${operator ? `operator: ${operator}, ` : ""}strategy: ${strategy}`,
  ];
}
