// The run as far as it is known: what it is, who is in it, and how far its clock has come.

import { Feed, get } from "./api.js";

// A live view trails the clock by this much, so that a change is known before it is shown.
const LAG_WALL_S = 0.8;

export class Run {
  #roster = new Feed("agents", 500);
  #members = null;
  #heardAtMs = 0;
  agents = new Map();

  static async open(status) {
    const run = new Run();
    run.info = await get("run");
    run.sites = run.info.sites.map(([name, label, x, y, peakBps], index) => (
      { name, label, x, y, peakBps, index }
    ));
    run.siteOf = new Map(run.sites.map((site) => [site.name, site]));
    run.hear(status);
    return run;
  }

  hear(status) {
    this.status = status;
    this.#heardAtMs = performance.now();
  }

  update() {
    this.#roster.want({}, this.status.roster);
    if (this.#roster.data && this.#roster.data !== this.#members) {
      this.#members = this.#roster.data;
      this.agents = new Map(this.#members.map((agent) => [agent.name, agent]));
    }
  }

  /** Whether more is expected of it. */
  get isLive() {
    return this.status.state !== "finished";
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

  labelOf(name) {
    return this.siteOf.get(name)?.label ?? this.agents.get(name)?.label ?? "";
  }
}
