// The state of every agent at the view's time, played from a window of events.

import { Feed } from "./api.js";

const AHEAD_WALL_S = 4;

export class Scene {
  uavs = [];
  loads = new Map();
  hotspots = new Map();
  turns = new Map();
  /** The agents that are dead, and the stations that have left. */
  down = new Set();
  timeS = 0;
  /** Rises whenever any of the above changes. */
  version = 0;
  #courses = new Map();
  #routes = new Map();
  #feed = new Feed("scene", 50);
  #run;
  #window;
  #agents;
  #health;
  #applied = 0;
  #question;

  constructor(run) {
    this.#run = run;
  }

  update(view) {
    this.#ask(view);
    const { timeS } = view;
    const [window, { agents, health }] = [this.#feed.data, this.#run];
    const isSameCast = agents === this.#agents && health === this.#health;
    if (!window || (window === this.#window && timeS === this.timeS && isSameCast)) return;
    if (window !== this.#window || timeS < this.timeS) {
      for (const map of [this.#courses, this.loads, this.hotspots, this.turns]) map.clear();
      this.#routes.clear();
      this.#applied = 0;
    }
    [this.#window, this.timeS, this.#agents, this.#health] = [window, timeS, agents, health];
    // Until the right window arrives, the nearest moment of this one stands in.
    const shownS = Math.max(timeS, window.from_s);
    while (window.events[this.#applied]?.time_s <= shownS) {
      this.#apply(window.events[this.#applied++]);
    }
    // With depots, a UAV that has left is on the map until it has landed.
    const flying = [...agents.values()].filter((agent) =>
      agent.uav && (this.#isPresent(agent, shownS) || this.#courses.get(agent.name)?.is_aloft)
    );
    const down = [...agents.values()].filter((agent) => this.#isDown(agent, shownS));
    this.down = new Set(down.map(({ name }) => name));
    this.uavs = flying.map((agent) => {
      if (this.#run.info.flight) return this.#fromDepot(agent, shownS);
      const lastHeardS = Math.min(shownS, this.#run.status.silent[agent.name] ?? Infinity);
      const uav = project(agent, this.#courses.get(agent.name), lastHeardS);
      return this.down.has(agent.name) ? { ...uav, state: "down", target: null } : uav;
    });
    this.version++;
  }

  /** Its courses come by the time at which they were flown, and go on if its process is dead. */
  #fromDepot(agent, timeS) {
    const { name, uav } = agent;
    const course = this.#courses.get(name);
    const activity = course?.activity ?? "on the pad";
    return {
      ...project(agent, course, timeS),
      activity,
      state: this.#isPresent(agent, timeS) && this.down.has(name) ? "down" : activity,
      target: null,
      route: course?.is_aloft ? this.#routes.get(name)?.points : null,
      depot: this.#run.info.flight.depots[uav.depot ?? 0].name,
    };
  }

  #ask({ timeS, speed, mode }) {
    const { status, version } = this.#run;
    const [window, asked] = [this.#feed.data, this.#question];
    const isOutside = window &&
      (timeS < window.from_s || timeS > (window.from_s + window.until_s) / 2);
    const isOutdated = asked && asked.version !== version && window?.until_s >= asked.knownS;
    if (!asked || isOutside || isOutdated || window?.from_s !== asked.t) {
      const ahead = AHEAD_WALL_S * (mode === "following" ? status.speed : speed);
      this.#question = { t: timeS, ahead, version, knownS: this.#run.endS };
    }
    const { t, ahead, version: asOf } = this.#question;
    this.#feed.want({ t, ahead }, asOf);
  }

  #apply(event) {
    const { loads, hotspots, turns } = this;
    const [telemetry, route] = [this.#courses, this.#routes];
    const map = { telemetry, route, load: loads, hotspot: hotspots, turn: turns }[event.type];
    map.set(event.name ?? event.station, event);
    // A station reports its state only now and then, but a hotspot shows that it has done learning.
    const load = event.type === "hotspot" && loads.get(event.name);
    if (load?.state === "learning") loads.set(event.name, { ...load, state: "hiring" });
  }

  #isDown(agent, timeS) {
    const hasLeft = agent.turns_s[0] <= timeS && !this.#isPresent(agent, timeS);
    return hasLeft || this.#run.isDown(agent.name, timeS);
  }

  /** The fleet leaves as a run ends, and its last moment would be an empty map. */
  #isPresent({ turns_s }, timeS) {
    const turns = turns_s.filter((turnS) => turnS <= timeS).length;
    return turns % 2 === 1 || (turns > 0 && !this.#run.isLive && timeS >= this.#run.endS);
  }
}

/** A UAV's place and charge at a time. Between two telemetry messages they change linearly. */
function project({ name, uav, operator }, course, timeS) {
  course ??= { ...uav, state: "idle", at_s: 0, draw_w: 0, power_w: 0 };
  const { position_m: from, target_m: to } = course;
  const flightS = (course.arrives_s ?? Infinity) - course.at_s;
  const elapsedS = Math.max(0, Math.min(timeS - course.at_s, flightS));
  const [x, y, z] = to && flightS
    ? from.map((start, i) => start + ((to[i] - start) * elapsedS) / flightS)
    : from;
  const charge = (course.battery_j - course.draw_w * elapsedS) / uav.craft.battery_j;
  return {
    name,
    x,
    y,
    z,
    target: to,
    state: course.state,
    charge: Math.max(0, Math.min(1, charge)),
    isHired: course.state === "flying" || course.state === "serving",
    powerW: course.power_w,
    round: course.round,
    seq: course.seq,
    strategy: uav.operator?.strategy ?? uav.strategy,
    operator,
  };
}
