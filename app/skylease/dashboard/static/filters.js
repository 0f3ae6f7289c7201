// The filters above the sequence diagram: type, agent and round.

import { $, html, onChange, refill } from "./dom.js";
import { AGENT, byName, ROUND } from "./format.js";

export const GROUPS = {
  lock: ["acquire", "queued", "grant", "release", "expired"],
  hiring: ["request", "reply", "batch", "bids", "clearing", "award", "accept"],
  operator: ["disclosure", "instruction", "coordinator"],
  flight: ["intent", "clearance", "commit"],
  service: ["confirm", "progress", "recall", "settle", "receipt"],
  trouble: ["denial", "decline", "cancel", "unmet", "fault", "gap", "dropped", "resumed", "refusal"],
};

// Progress reports and their confirmations would bury the rest.
const USUAL = [
  ...GROUPS.lock,
  ...GROUPS.hiring,
  "instruction",
  "intent",
  "clearance",
  "denial",
  "decline",
  "cancel",
  "unmet",
  "recall",
  "settle",
  "receipt",
];

const PRESETS = [
  ["", "Main steps"],
  [[...USUAL, "commit", "confirm", "progress"].join(), "Steps and reports"],
  [GROUPS.lock.join(), "The lock"],
  [GROUPS.trouble.join(), "Trouble"],
  ["all", "Everything"],
];

const CLEARANCES = [[...GROUPS.flight, "denial"].join(), "Clearances"];
const OPERATORS = [[...GROUPS.operator, "request", "reply", "batch", "bids"].join(), "Operators"];

/** The `types` to ask the server for, where none means all. */
export const typesOf = (view) => (view.types === "all" ? null : (view.types ?? USUAL.join()));

export function filters({ run, view }) {
  const option = ([value, text]) => html("option", { value }, text);
  const single = run.info.types.toSorted().map((type) => option([type, type]));
  const extra = [run.info.flight && CLEARANCES, run.info.has_operators && OPERATORS];
  const presets = PRESETS.toSpliced(3, 0, ...extra.filter(Boolean));
  refill($("types"), presets.map(option), html("optgroup", { label: "One type" }, single));
  $("types").addEventListener("change", () => (view.types = $("types").value || null));
  bind($("agent"), AGENT, "An agent's name, such as uav-3", (name) => (view.agent = name));
  bind($("round"), ROUND, "A round, such as station-1:2", (round) => view.openRound(round));

  const listAgents = onChange((agents) => {
    const names = [...agents.keys()].sort(byName);
    refill($("agents"), names.map((name) => option([name, run.labelOf(name)])));
  });
  const showTypes = onChange((types) => {
    if (![...$("types").options].some(({ value }) => value === types)) {
      $("types").prepend(option([types, types]));
    }
    $("types").value = types;
  });
  const [showAgent, showRound] = [$("agent"), $("round")].map((input) =>
    onChange((value) => {
      input.value = value ?? "";
      input.setCustomValidity("");
    })
  );
  return () => {
    listAgents(run.agents);
    showTypes(view.types ?? "");
    showAgent(view.agent);
    showRound(view.round);
  };
}

function bind(input, pattern, hint, choose) {
  input.title = hint;
  input.addEventListener("input", () => {
    input.setCustomValidity("");
    if (!input.value) choose(null);
  });
  input.addEventListener("change", () => {
    const text = input.value.trim();
    if (!text || pattern.test(text)) return choose(text || null);
    input.setCustomValidity(hint);
    input.reportValidity();
  });
}
