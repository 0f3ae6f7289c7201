// What a run with depots adds to the map: zones, routes, depots with their pads, and the wind.

import { Feed } from "../api.js";
import { $, setText } from "../dom.js";
import { number } from "../format.js";
import { colour } from "./palette.js";
import { cellShape } from "./shapes.js";

const COMPASS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
// With more in sight than this, only the tooltip names them.
const MOST_NAMED = 12;
// A zone's name is tried at each crossing of this many rows and columns over its part of the frame.
const GRID = 7;

export class Airspace {
  zones = [];
  depots;
  #feed = new Feed("zones", 0);
  #flight;
  #inSight = [];
  #probe = new OffscreenCanvas(1, 1).getContext("2d");

  constructor(flight) {
    this.#flight = flight;
    this.depots = (flight?.depots ?? []).map(({ name, position_m: [x, y], ...depot }) => (
      { title: name, x, y, depot }
    ));
  }

  /** The result changes when the zones have arrived. */
  restock() {
    if (this.#flight) this.#feed.want({}, 0);
    if (this.#feed.data?.length && !this.zones.length) this.zones = this.#feed.data.map(zoneShape);
    return this.zones;
  }

  draw(pen, camera, { run, scene }, unit) {
    if (!this.#flight) return;
    const { timeS } = scene;
    const frame = camera.bounds;
    this.#inSight = this.zones.filter(({ closedS, bounds }) =>
      (closedS?.some(([from, to]) => from <= timeS && timeS < to) ?? true) && common(bounds, frame)
    );
    pen.save();
    pen.translate(...camera.toScreen(0, 0));
    pen.scale(camera.scale, -camera.scale);
    pen.lineJoin = "round";
    Object.assign(pen, { fillStyle: `${colour.red}22`, strokeStyle: colour.red });
    pen.lineWidth = 1 / camera.scale;
    for (const { path } of this.#inSight) {
      pen.fill(path);
      pen.stroke(path);
    }
    pen.restore();
    for (const uav of scene.uavs.filter(({ route }) => route)) drawRoute(pen, camera, uav, timeS);
    Object.assign(pen, { fillStyle: colour.paper, strokeStyle: colour.muted, lineWidth: 1 });
    for (const { uav } of [...run.agents.values()].filter((agent) => agent.uav)) {
      pen.beginPath();
      pen.arc(...camera.toScreen(...uav.position_m), 0.22 * unit, 0, 2 * Math.PI);
      pen.fill();
      pen.stroke();
    }
    showWind(this.#flight.wind, timeS);
  }

  drawDepots(pen, camera, unit) {
    Object.assign(pen, { fillStyle: colour.ink, strokeStyle: colour.paper, lineWidth: 3 });
    for (const depot of this.depots) {
      const [x, y] = camera.toScreen(depot.x, depot.y);
      const corners = [[0, -0.8], [0.75, 0.5], [-0.75, 0.5]];
      const triangle = cellShape(corners.map(([dx, dy]) => [x + dx * unit, y + dy * unit]));
      pen.stroke(triangle);
      pen.fill(triangle);
    }
  }

  /** The smallest closed zone at a point. */
  zoneAt(x, y) {
    return this.#inSight.filter(({ path }) => this.#probe.isPointInPath(path, x, y))
      .sort((a, b) => a.size - b.size)[0];
  }

  /** The names to write: each with its lines, and the points that it may stand a gap away from. */
  names(camera, unit) {
    const depots = this.depots.filter(({ x, y }) => camera.sees(x, y, 0));
    const few = (things) => (things.length > MOST_NAMED ? [] : things);
    return [
      ...few(depots).map((depot) => (
        { lines: [depot.title], spots: [1.2, 1.8, 2.8, 4.4].map((gap) => [depot, gap * unit]) }
      )),
      ...few(this.#inSight).map((zone) => ({
        lines: [zone.title, zone.heights],
        spots: this.#spots(zone, camera, unit),
        fill: colour.red,
      })),
    ];
  }

  /** Beside a small zone, or else by its points in the frame, those nearest its middle first. */
  #spots({ path, bounds }, camera, unit) {
    const [west, south, east, north] = common(bounds, camera.bounds);
    const middle = { x: (west + east) / 2, y: (south + north) / 2 };
    const off = ({ x, y }) => Math.hypot(x - middle.x, y - middle.y);
    const reach = (camera.scale * Math.max(east - west, north - south)) / 2 + 0.4 * unit;
    const inside = Array.from({ length: GRID * GRID }, (_, i) => ({
      x: west + (((i % GRID) + 0.5) / GRID) * (east - west),
      y: south + ((Math.floor(i / GRID) + 0.5) / GRID) * (north - south),
    })).filter(({ x, y }) => this.#probe.isPointInPath(path, x, y)).sort((a, b) => off(a) - off(b));
    const beside = reach < 5 * unit ? [[middle, reach]] : [];
    return [...beside, ...inside.map((point) => [point, 0.7 * unit])];
  }
}

function zoneShape({ name, heights, rings_m, closed_s }) {
  const path = new Path2D();
  for (const ring of rings_m) path.addPath(cellShape(ring));
  const bounds = [Math.min, Math.max].flatMap((pick) =>
    [0, 1].map((axis) => rings_m[0].reduce((most, m) => pick(most, m[axis]), rings_m[0][0][axis]))
  );
  const size = (bounds[2] - bounds[0]) * (bounds[3] - bounds[1]);
  return { title: name, heights, closedS: closed_s, path, bounds, size };
}

/** What two boxes of west, south, east and north share, if anything. */
function common(a, b) {
  const box = a.map((edge, i) => (i < 2 ? Math.max : Math.min)(edge, b[i]));
  return box[0] < box[2] && box[1] < box[3] ? box : null;
}

/** Faint where it has flown, and dashed where it is still to fly. */
function drawRoute(pen, camera, { x, y, route }, timeS) {
  const here = [timeS, x, y];
  const flown = [...route.filter(([atS]) => atS <= timeS), here];
  const ahead = [here, ...route.filter(([atS]) => atS > timeS)].reverse();
  for (const [points, alpha, dashes] of [[flown, "50", []], [ahead, "c0", [4, 4]]]) {
    Object.assign(pen, { strokeStyle: `${colour.blue}${alpha}`, lineWidth: 1.25 });
    pen.setLineDash(dashes);
    pen.beginPath();
    for (const [, east, north] of points) pen.lineTo(...camera.toScreen(east, north));
    pen.stroke();
  }
  pen.setLineDash([]);
}

function showWind(wind, timeS) {
  $("wind").hidden = !wind;
  if (!wind) return;
  const [, east, north] = wind.rows.findLast(([fromS]) => fromS <= timeS) ?? wind.rows[0];
  const [speed, towards] = [Math.hypot(east, north), Math.atan2(east, north)];
  const side = COMPASS[Math.round((4 * towards) / Math.PI + 4) % 8];
  const height = wind.height_m ? ` at ${number(wind.height_m)} m` : "";
  const [arrow, text] = $("wind").children;
  arrow.hidden = !speed;
  arrow.style.rotate = `${towards}rad`;
  setText(text, speed ? `Wind ${number(speed, 1)} m/s${height}, from ${side}` : "No wind");
}
