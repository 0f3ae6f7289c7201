// Polls the run's status, and gives each panel a turn on every frame.

import { agents } from "./agents.js";
import { connection, get, Refusal } from "./api.js";
import { $ } from "./dom.js";
import { filters } from "./filters.js";
import { header, showState } from "./header.js";
import { listenToKeys } from "./keys.js";
import { lock } from "./lock.js";
import { map } from "./map/map.js";
import { message } from "./message.js";
import { plots } from "./plots.js";
import { results } from "./results.js";
import { rounds } from "./rounds.js";
import { Run } from "./run.js";
import { Scene } from "./scene.js";
import { sequence } from "./sequence.js";
import { story } from "./story.js";
import { timeline } from "./timeline.js";
import { transport } from "./transport.js";
import { View } from "./view.js";

const POLL_MS = 400;
const PATIENCE_MS = 10_000;

function show(run) {
  for (const part of document.querySelectorAll("main, footer, #show-agents")) part.hidden = false;
  document.body.classList.toggle("depots", run.info.flight !== null);
  document.body.classList.toggle("costed", run.info.is_costed);
  document.body.classList.toggle("wheels", run.info.cells_on_wheels.length > 0);
  const page = { run, view: new View(run), scene: new Scene(run), focus: null };
  const above = [header, agents, story, filters, transport, results, plots];
  const below = [map, lock, sequence, message, rounds, timeline];
  const updates = [...above, ...below].map((panel) => panel(page));
  listenToKeys(page);
  let lastMs = performance.now();
  requestAnimationFrame(function frame(nowMs) {
    requestAnimationFrame(frame);
    run.update();
    page.view.advance(Math.min(Math.max(0, nowMs - lastMs) / 1000, 1));
    page.scene.update(page.view);
    for (const update of updates) update();
    lastMs = nowMs;
  });
}

let run = null;

async function poll() {
  let status, opened;
  try {
    status = await get("status", {}, PATIENCE_MS);
    if (!run && status.run !== null) opened = await Run.open(status);
    connection.lost = false;
  } catch (error) {
    connection.lost = true;
    showState({ state: "lost" }, error instanceof Refusal ? error.message : null);
  }
  // Nothing on the page or in its URL applies to another run.
  if (run && status && status.run !== run.info.run) return location.replace(location.pathname);
  setTimeout(poll, POLL_MS);
  if (connection.lost) return;
  showState(status);
  $("waiting").hidden = status.run !== null;
  if (status.run === null) $("folder").textContent = status.folder;
  if (opened) show(run = opened);
  else run?.hear(status);
}

poll();
