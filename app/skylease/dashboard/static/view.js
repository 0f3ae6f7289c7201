// What the user has chosen to see. Every panel reads it, and the URL holds it.

import { AGENT, ROUND } from "./format.js";

const SAVE_EVERY_MS = 400;

export class View {
  timeS = 0;
  /** "paused", "playing", or "following" the end of a live run. */
  mode = "paused";
  speed = 30;
  round = null;
  agent = null;
  types = null;
  message = null;
  hired = false;
  /** Whether to go to the round's moment once it is known. */
  seeksRound = false;
  #run;
  #savedAtMs = 0;

  constructor(run) {
    this.#run = run;
    this.#load();
    addEventListener("popstate", () => this.#load());
  }

  seek(timeS) {
    this.timeS = Math.max(0, Math.min(timeS, this.#run.endS));
    this.seeksRound = false;
    if (this.mode === "following") this.mode = "paused";
  }

  toEnd() {
    this.seek(Infinity);
    if (this.#run.isLive) this.mode = "following";
  }

  togglePlay() {
    if (this.mode === "paused" && !this.#run.isLive && this.timeS >= this.#run.endS) this.timeS = 0;
    this.mode = this.mode === "paused" ? "playing" : "paused";
  }

  /** Opens a round, or with null closes it. The browser's Back button undoes either. */
  openRound(round) {
    if (round === this.round) return;
    Object.assign(this, { round, message: null, seeksRound: round !== null });
    history.pushState(null, "", this.#url());
  }

  toggleAgent(name) {
    this.agent = this.agent === name ? null : name;
  }

  advance(wallS) {
    const { endS, isLive, status } = this.#run;
    if (this.mode === "playing") this.timeS += wallS * this.speed;
    if (this.mode === "playing" && this.timeS >= endS) this.mode = "following";
    // Each status corrects the clock a little, which must not show as a step back.
    if (this.mode === "following") {
      this.timeS = status.speed ? Math.max(endS, Math.min(this.timeS, status.now_s)) : endS;
    }
    if (this.mode === "following" && !isLive) this.mode = "paused";
    if (performance.now() - this.#savedAtMs > SAVE_EVERY_MS) {
      this.#savedAtMs = performance.now();
      if (this.#url() !== location.href) history.replaceState(null, "", this.#url());
    }
  }

  #url() {
    const { round, agent, types, message } = this;
    // Rounded up, so that a link to a message's moment includes the message.
    const t = this.mode === "following" || this.seeksRound
      ? null
      : Math.ceil(this.timeS * 1e3 - 1e-6) / 1e3;
    const values = { round, t, agent, types, message, hired: this.hired ? 1 : null };
    const query = Object.entries(values).filter(([, value]) => value !== null);
    const text = `${new URLSearchParams(query)}`.replaceAll("%3A", ":").replaceAll("%2C", ",");
    return new URL(location.pathname + (text && `?${text}`), location.href).href;
  }

  #load() {
    const { info, status, isLive } = this.#run;
    const query = new URLSearchParams(location.search);
    const valid = (key, pattern) => (pattern.test(query.get(key) ?? "") ? query.get(key) : null);
    const types = (query.get("types") ?? "").split(",").filter((type) => info.types.includes(type));
    this.round = valid("round", ROUND);
    this.agent = valid("agent", AGENT);
    this.message = Number(valid("message", /^\d{1,15}$/)) || null;
    this.types = query.get("types") === "all" ? "all" : types.join() || null;
    this.hired = query.has("hired");
    const t = valid("t", /^\d{1,15}(\.\d+)?$/);
    // A finished run opens once its first UAVs have had time to arrive.
    const opening = (status.first_round_s ?? 0) + info.kappa * info.service_s;
    this.mode = "paused";
    this.seek(t === null ? opening : Number(t));
    if (t === null && isLive) this.toEnd();
    this.seeksRound = t === null && this.round !== null;
  }
}
