// The top bar: what the run is, and whether it is live.

import { $, html, onChange, refill, setText } from "./dom.js";
import { ago, count, number, seconds } from "./format.js";

const STATES = {
  waiting: ["No run yet"],
  starting: ["Starting", "The clock starts when the agents have joined."],
  live: ["Live"],
  silent: ["Silent", "The bus is up, but has recorded nothing for a while."],
  unfinished: ["Simulating"],
  finished: ["Finished"],
  stopped: ["Stopped", "The run was stopped on request."],
  failed: ["Failed"],
  killed: ["Killed"],
  lost: ["Connection lost, retrying"],
};

export function showState(status, refusal) {
  const state = status.state === "finished" ? status.ended : status.state;
  const [text, hint = ""] = STATES[state];
  // In a folder of runs, a start that failed leaves the last run on show.
  const isEarlier = status.folder && ["finished", "killed"].includes(status.state);
  const badge = isEarlier ? `Earlier run, ${text.toLowerCase()}` : text;
  setText($("state"), refusal ? "Cannot read the run, retrying" : badge);
  $("state").title = refusal ?? hint;
  document.body.dataset.state = state;
  const lines = [
    isEarlier &&
    `Nothing is running. This is the last run in ${status.folder}, which ended ` +
      `${ago(status.written_unix_s)}. The page moves on when a new run begins.`,
    state === "killed"
      ? `The run was killed at ${seconds(status.now_s, 0)}. Its open contracts were never settled.`
      : status.failure && `The run failed: ${status.failure}`,
  ].filter(Boolean);
  setText($("banner"), lines.join(" "));
  $("banner").hidden = !lines.length;
}

export function header({ run }) {
  const { name, start, method, seed, runner } = run.info;
  document.title = `${name} · Skylease`;
  $("name").textContent = name;
  $("name").title = run.info.run;
  $("traffic").textContent = start === null ? "Generated traffic" : "Traffic from data";

  const note = onChange((notes) => {
    setText($("show-notes"), count(notes.length, "note"));
    $("show-notes").hidden = !notes.length;
    refill($("notes"), notes.map((each) => html("li", {}, each)));
  });
  const describe = onChange((agents, messages) => {
    const having = (role) => [...agents.values()].filter((agent) => agent.role === role).length;
    $("facts").textContent = $("facts").title = [
      ...method,
      `${number(having("station"))} of ${count(run.sites.length, "station")}`,
      count(having("uav"), "UAV"),
      `${runner === "live" ? "" : "simulated, "}seed ${seed}`,
      count(messages, "message"),
    ].join(" · ");
  });
  return () => {
    note(run.results?.notes ?? run.info.notes);
    describe(run.agents, run.status.messages);
  };
}
