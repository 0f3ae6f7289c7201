// The map's upper layers, drawn in pixels: stations, UAVs and the open round.

import { suffixOf } from "../format.js";
import { colour, font, UAV_LOOK } from "./palette.js";
import { spread } from "./spread.js";

// With more in sight than this, markers shrink to dots.
export const MOST_BADGES = 70;
const TURN = 2 * Math.PI;

/** The sites that have no agent. */
export function drawQuiet(pen, camera, sites, unit) {
  const side = sites.length > 2000 ? 1.5 : sites.length > MOST_BADGES ? 3 : 0.5 * unit;
  pen.fillStyle = sites.length > 2000 ? colour.border : colour.faint;
  for (const { x, y } of sites) square(pen, ...camera.toScreen(x, y), side);
}

/** A diamond around each cell on wheels, wide enough to show behind a station's badge. */
export function drawWheels(pen, camera, wheels, unit) {
  Object.assign(pen, { strokeStyle: colour.sky, lineWidth: 2.5 });
  for (const site of wheels) {
    const [x, y] = camera.toScreen(site.x, site.y);
    pen.beginPath();
    for (const [dx, dy] of [[1, 0], [0, 1], [-1, 0], [0, -1]]) {
      pen.lineTo(x + 1.2 * unit * dx, y + 1.2 * unit * dy);
    }
    pen.closePath();
    pen.stroke();
  }
}

export function drawStations(pen, camera, { scene, view }, active, unit) {
  for (const site of active) {
    const [x, y] = camera.toScreen(site.x, site.y);
    const load = (scene.loads.get(site.name)?.load_bps ?? 0) / site.capacityBps;
    const isDown = scene.down.has(site.name);
    if (active.length > MOST_BADGES) {
      pen.fillStyle = isDown ? colour.faint : load > 1 ? colour.red : colour.ink;
      square(pen, x, y, 0.35 * unit);
    } else if (isDown) {
      drawDeadBadge(pen, x, y, unit);
    } else {
      drawBadge(pen, x, y, suffixOf(site.name), load, unit);
    }
    if (site.name === view.agent) ring(pen, x, y, 1.5 * unit, colour.blue, 2);
  }
}

/** The station's number, over a bar whose middle is its capacity. */
function drawBadge(pen, x, y, text, load, unit) {
  pen.font = font(0.8 * unit, 600);
  const [width, height] = [
    Math.max(1.35 * unit, pen.measureText(text).width + 0.5 * unit),
    1.35 * unit,
  ];
  pen.fillStyle = colour.ink;
  pen.beginPath();
  pen.roundRect(x - width / 2, y - height / 2, width, height, 0.28 * unit);
  pen.fill();
  pen.fillStyle = colour.paper;
  pen.fillText(text, x, y + 0.5);
  for (
    const [share, fill] of [[2, colour.line], [Math.min(load, 2), colour.red], [
      Math.min(load, 1),
      colour.muted,
    ]]
  ) {
    pen.fillStyle = fill;
    pen.fillRect(x - unit, y + height / 2 + 2, share * unit, 0.28 * unit);
  }
}

function drawDeadBadge(pen, x, y, unit) {
  Object.assign(pen, { fillStyle: colour.paper, strokeStyle: colour.red, lineWidth: 1.5 });
  pen.beginPath();
  pen.roundRect(x - 0.675 * unit, y - 0.675 * unit, 1.35 * unit, 1.35 * unit, 0.28 * unit);
  pen.fill();
  pen.stroke();
  Object.assign(pen, { fillStyle: colour.red, font: font(0.8 * unit, 600) });
  pen.fillText("✕", x, y + 0.5);
}

/** Lines from the round's service point to the UAVs that replied, while the round is young. */
export function drawRound(pen, camera, { run, scene, view, focus }, unit) {
  const [x, y] = camera.toScreen(...focus.service_point_m);
  const { kappa, service_s } = run.info;
  if (view.timeS >= focus.time_s && view.timeS <= focus.decided_s + (kappa * service_s) / 10) {
    const bidders = new Set(focus.story.replies.map((bid) => bid.uav));
    for (const uav of scene.uavs.filter(({ name }) => bidders.has(name))) {
      line(pen, [x, y], camera.toScreen(uav.x, uav.y), `${colour.blue}70`, 1, []);
    }
  }
  ring(pen, x, y, 1.25 * unit, colour.blue, 2);
}

/** The UAVs, each with the pixel `at` which its marker stands clear of stations and of others. */
export function placeUavs(camera, uavs, stations, unit) {
  // Those at work have the first call on their true places.
  const rank = ({ state }) => (UAV_LOOK[state].isAtRest ? 1 : 0);
  const ordered = uavs.toSorted((a, b) => rank(a) - rank(b));
  const pixels = (things) => things.map(({ x, y }) => camera.toScreen(x, y));
  // The load bar under a badge is wider than the badge.
  const withBar = ([x, y]) => [[x, y], ...[-1, 1].map((k) => [x + k * unit / 3, y + unit / 3])];
  const places = Math.max(uavs.length, stations.length) > MOST_BADGES
    ? pixels(ordered)
    : spread(pixels(ordered), pixels(stations).flatMap(withBar), 1.95 * unit);
  return ordered.map((uav, i) => ({ ...uav, at: places[i] }));
}

export function drawUavs(pen, camera, { view }, uavs, unit) {
  const isDetailed = uavs.length <= MOST_BADGES;
  const radius = isDetailed ? 0.66 * unit : uavs.length > 600 ? 1.6 : 0.26 * unit;
  for (const uav of uavs.filter(({ target }) => target)) {
    line(
      pen,
      camera.toScreen(uav.x, uav.y),
      camera.toScreen(...uav.target),
      UAV_LOOK[uav.state].fill,
      1.75,
      [4, 3],
    );
  }
  // A marker that was moved aside is pinned to the true place.
  for (const uav of isDetailed ? uavs : []) {
    line(pen, camera.toScreen(uav.x, uav.y), uav.at, colour.ink, 1, []);
    ring(pen, ...camera.toScreen(uav.x, uav.y), 1, colour.ink, 2);
  }
  for (const uav of uavs.toReversed()) {
    const [x, y] = uav.at;
    const { fill, isPale, isDiamond, isAtRest } = UAV_LOOK[uav.state];
    if (isDetailed) ring(pen, x, y, radius + 1.5, colour.paper, 4);
    pen.beginPath();
    if (isDiamond) {
      for (const [dx, dy] of [[1, 0], [0, 1], [-1, 0], [0, -1]]) {
        pen.lineTo(x + 1.2 * radius * dx, y + 1.2 * radius * dy);
      }
    } else {
      pen.arc(x, y, radius, 0, TURN);
    }
    pen.fillStyle = isDetailed || !isAtRest ? fill : colour.muted;
    pen.fill();
    if (isDetailed) {
      const text = uav.state === "down" ? "✕" : suffixOf(uav.name);
      ring(pen, x, y, radius + 2, colour.line, 1.75);
      ring(pen, x, y, radius + 2, isAtRest ? colour.muted : colour.ink, 1.75, uav.charge);
      pen.font = font([0.76, 0.76, 0.74, 0.58, 0.48][Math.min(text.length, 4)] * unit, 600);
      pen.fillStyle = isPale ? colour.ink : colour.paper;
      pen.fillText(text, x, y + 0.5);
    }
    if (uav.name === view.agent) ring(pen, x, y, radius + 0.5 * unit, colour.blue, 2);
  }
}

function square(pen, x, y, side) {
  pen.fillRect(x - side / 2, y - side / 2, side, side);
}

function ring(pen, x, y, radius, strokeStyle, lineWidth, share = 1) {
  Object.assign(pen, { strokeStyle, lineWidth });
  pen.beginPath();
  pen.arc(x, y, radius, -TURN / 4, (share - 0.25) * TURN);
  pen.stroke();
}

function line(pen, from, to, strokeStyle, lineWidth, dashes) {
  Object.assign(pen, { strokeStyle, lineWidth });
  pen.setLineDash(dashes);
  pen.beginPath();
  pen.moveTo(...from);
  pen.lineTo(...to);
  pen.stroke();
  pen.setLineDash([]);
}
