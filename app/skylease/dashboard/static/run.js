// The run as far as it is known: what it is, who is in it, and how far its clock has come.

import { Feed, get } from "./api.js";

// A live view trails the clock by this much, so that a change is known before it is shown.
const LAG_WALL_S = 0.8;

export class Run {
  #roster = new Feed("agents", 500);
  #members = null;
  #heardAtMs = 0;
  agents = new Map();
  /** The accounts, once they have been counted. */
  results = null;
  /** Changes whenever an agent falls silent or is heard again, or the run ends. */
  health = "";

  static async open(status) {
    const run = new Run();
    run.info = await get("run");
    const { capacity_bps, capacities_bps } = run.info;
    run.sites = run.info.sites.map(([name, label, x, y, peakBps], index) => (
      { name, label, x, y, peakBps, capacityBps: capacities_bps[name] ?? capacity_bps, index }
    ));
    run.siteOf = new Map(run.sites.map((site) => [site.name, site]));
    run.hear(status);
    return run;
  }

  hear(status) {
    this.status = status;
    this.health = JSON.stringify([status.silent, this.isLive]);
    this.#heardAtMs = performance.now();
  }

  update() {
    this.#roster.want({}, `${this.status.roster} ${this.status.hosts}`);
    if (this.#roster.data && this.#roster.data !== this.#members) {
      this.#members = this.#roster.data;
      this.agents = new Map(this.#members.map((agent) => [agent.name, agent]));
    }
  }

  /** Whether more is expected of it. */
  get isLive() {
    return !["finished", "killed"].includes(this.status.state);
  }

  get endS() {
    const { now_s, speed } = this.status;
    const sinceS = Math.min((performance.now() - this.#heardAtMs) / 1000, 2 * LAG_WALL_S);
    return Math.max(0, now_s + (sinceS - LAG_WALL_S) * speed);
  }

  /** Changes whenever an answer about the run may have. */
  get version() {
    return `${this.status.messages} ${this.isLive}`;
  }

  /** Whether an agent's process was dead at a time, or acting out a fault. */
  isDown(name, timeS) {
    const { silent, state, now_s } = this.status;
    const within = ({ start_s, end_s }) => start_s <= timeS && timeS < end_s;
    return timeS >= Math.min(silent[name] ?? Infinity, state === "killed" ? now_s : Infinity) ||
      Boolean(this.agents.get(name)?.outages.some(within));
  }

  labelOf(name) {
    return this.siteOf.get(name)?.label ?? this.agents.get(name)?.label ?? "";
  }
}
