// The top bar: what the run is, and whether it is live.

import { $, html, onChange, refill, setText } from "./dom.js";
import { count, number } from "./format.js";

const STATES = {
  waiting: ["No run yet"],
  starting: ["Starting", "The clock starts when the agents have joined."],
  live: ["Live"],
  silent: ["Silent", "Nothing has been recorded for a while: the run is idle, or it was killed."],
  unfinished: ["Unfinished", "The simulation is in progress, or it was killed."],
  finished: ["Finished"],
  lost: ["Connection lost, retrying"],
};

export function showState(state, refusal) {
  const [text, hint = ""] = STATES[state];
  setText($("state"), refusal ? "Cannot read the run, retrying" : text);
  $("state").title = refusal ?? hint;
  document.body.dataset.state = state;
}

export function header({ run }) {
  const { name, start, notes, mechanism, predictor, seed, runner } = run.info;
  document.title = `${name} · Skylease`;
  $("name").textContent = name;
  $("name").title = run.info.run;
  $("traffic").textContent = start === null ? "Generated traffic" : "Traffic from data";
  $("show-notes").textContent = count(notes.length, "note");
  $("show-notes").hidden = !notes.length;
  refill($("notes"), notes.map((note) => html("li", {}, note)));

  const describe = onChange((agents, messages) => {
    const having = (role) => [...agents.values()].filter((agent) => agent.role === role).length;
    $("facts").textContent = [
      `${number(having("station"))} of ${count(run.sites.length, "station")}`,
      count(having("uav"), "UAV"),
      mechanism,
      predictor,
      `${runner === "live" ? "" : "simulated, "}seed ${seed}`,
      count(messages, "message"),
    ].join(" · ");
  });
  return () => describe(run.agents, run.status.messages);
}
