// The sequence diagram: a lane for each agent, and a row for each message.

import { $, html, onChange, refill, rem, sizeOf } from "./dom.js";
import { GROUPS, typesOf } from "./filters.js";
import { roleOf, seconds, suffixOf } from "./format.js";
import { chooseLanes } from "./lanes.js";
import { Pager } from "./pager.js";

const CAPTIONS = { lock: "Lock", station: "Stations", uav: "UAVs" };
const FAULTS = {
  loss: "lost",
  partition: "cut off",
  delay: "delayed",
  duplicate: "doubled",
  reorder: "held back",
};

export function sequence(page) {
  const { run, view, scene } = page;
  const pager = new Pager("messages", $("sequence"));
  const size = sizeOf($("lanes"));

  const draw = onChange((data, agents, width, agent) => {
    const layout = chooseLanes(data.rows, agents, view.timeS, width / rem(), agent);
    $("sequence").style.setProperty("--lanes", layout.lanes.length);
    $("sequence-panel").classList.toggle("long", run.endS >= 1e5);
    refill(
      $("lanes"),
      layout.lanes.map((lane, i) => laneHead(page, lane, layout.lanes[i - 1], layout.lanes[i + 1])),
    );
    const stages = new Map();
    const turns = data.turns.toReversed();
    const rows = data.rows.map((row, i) => {
      while (turns.at(-1)?.seq <= row.seq) stages.set(turns.at(-1).station, turns.pop().stage);
      return rowOf(page, row, data.rows[i - 1], layout, stages);
    });
    pager.show(view, data, rows, "No message passes these filters.");
  });
  const mark = onChange((timeS, message) => {
    pager.mark(timeS);
    for (const row of $("sequence").querySelectorAll(".row")) {
      row.ariaPressed = row.dataset.key === `${message}`;
    }
  });
  const strike = onChange(() => {
    for (const lane of $("lanes").querySelectorAll("button")) {
      lane.classList.toggle("down", scene.down.has(lane.dataset.key));
    }
  });
  return () => {
    const data = pager.fetch(page, { round: view.round, agent: view.agent, types: typesOf(view) });
    if (!data || pager.isPressed || $("lanes").matches(":active")) return;
    draw(data, run.agents, size.width, view.agent);
    mark(view.timeS, view.message, $("sequence").firstChild);
    strike(scene.down, $("lanes").firstChild);
  };
}

function laneHead({ run, view }, { name, kind }, previous, next) {
  const others = kind === "testbed"
    ? "The bus, the orchestrator and newcomers"
    : `Other ${CAPTIONS[kind]}`;
  const title = name ? [name, run.labelOf(name)].filter(Boolean).join(": ") : others;
  const text = { lock: "L", testbed: "T" }[kind] ?? (name ? suffixOf(name) : "…");
  const button = html("button", {
    class: kind,
    title,
    "aria-label": title,
    "aria-pressed": name !== null && name === view.agent,
    "data-key": name,
    disabled: name ? null : "",
    click: () => view.toggleAgent(name),
  }, text);
  const isCramped = kind === "station" ? next?.kind === "uav" : kind === "lock" && previous;
  const caption = previous?.kind !== kind && !isCramped && CAPTIONS[kind];
  return html("div", { class: "lane" }, caption && html("small", {}, caption), button);
}

function rowOf({ run, view }, row, previous, layout, stages) {
  const { lanes, indexOf, has } = layout;
  const share = (lanesWide) => `${(100 * lanesWide) / lanes.length}%`;
  const at = (lane, kind) => html("i", { class: kind, style: { left: share(lane + 0.5) } });
  const from = indexOf(row.sender);
  const hearers = lanes.flatMap((
    { kind },
    i,
  ) => (row.to === "all" || `${kind}s` === row.to ? [i] : []));
  const to = roleOf(row.to) ? indexOf(row.to) : (hearers.at(-1) ?? from);
  const isLost = !hearers.length && row.faults.some(isLoss);
  const arrow = html("i", {
    class: classes(
      "arrow",
      to < from && "leftward",
      hearers.length && "broadcast",
      isLost && "lost",
    ),
    style: { left: share(Math.min(from, to) + 0.5), width: share(Math.abs(to - from)) },
  });
  // On regional channels a broadcast reaches only the UAVs nearby.
  const missed = row.faults.filter(isLoss).flatMap(({ agents }) => agents);
  const reached = run.info.regional
    ? []
    : hearers.slice(0, -1).filter((lane) => !missed.includes(lanes[lane].name));
  const stays = [...stages].filter(([station, stage]) => has(station) && stage !== "over");
  const isHeld = has("lock") && [...stages.values()].some(isGranted);
  const unnamed = [row.sender, row.to].filter((name) => roleOf(name) && !has(name));
  const group = Object.keys(GROUPS).find((name) => GROUPS[name].includes(row.type));
  const time = seconds(row.time_s, row.time_s < 1e4 ? 1 : 0);
  const isSameTime = previous && Math.round(10 * previous.time_s) === Math.round(10 * row.time_s);

  return html(
    "button",
    {
      class: classes("row", group, isSameTime && "same-time"),
      title: `${row.sender} → ${row.to}${row.round ? `, round ${row.round}` : ""}`,
      "aria-label": `${time}, ${row.type} from ${row.sender} to ${row.to}`,
      "data-key": row.seq,
      click: () => (view.message = view.message === row.seq ? null : row.seq),
    },
    html("time", {}, time),
    html(
      "span",
      { class: "track" },
      isHeld && at(indexOf("lock"), "stay holding"),
      stays.map(([station, stage]) => at(indexOf(station), `stay ${stage}`)),
      from !== to && arrow,
      [from, ...reached].map((lane) => at(lane, "dot")),
      html("span", { style: { width: `calc(${share(Math.min(from, to) + 0.5)} + 0.4rem)` } }),
      html(
        "span",
        { class: "label" },
        html("b", {}, row.type),
        row.faults.map(({ kind, agents }) =>
          html("em", {}, ` (${FAULTS[kind]}${hearers.length ? ` for ${agents.length}` : ""})`)
        ),
        html("span", {}, ` ${[...unnamed, row.content].filter(Boolean).join(", ")}`),
      ),
    ),
  );
}

const isLoss = ({ kind }) => kind === "loss" || kind === "partition";
const isGranted = (stage) => stage === "holding" || stage === "sharing";
const classes = (...names) => names.filter(Boolean).join(" ");
