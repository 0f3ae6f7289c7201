// The map's upper layers, drawn in pixels: stations, UAVs and the open round.

import { rate, suffixOf } from "../format.js";
import { UAV_FILL, colour, font } from "./palette.js";

// With more in sight than this, markers shrink to dots.
const MOST_BADGES = 70;
const TURN = 2 * Math.PI;

export function drawStations(pen, camera, { run, scene, view }, sites, unit) {
  const isActive = (site) => run.agents.has(site.name);
  const active = sites.filter(isActive);
  const quiet = sites.filter((site) => !isActive(site));
  const square = (site, side) => {
    const [x, y] = camera.toScreen(site.x, site.y);
    pen.fillRect(x - side / 2, y - side / 2, side, side);
  };
  pen.fillStyle = quiet.length > 2000 ? colour.border : colour.faint;
  for (const site of quiet) square(site, quiet.length > 2000 ? 1.5 : quiet.length > MOST_BADGES ? 3 : 0.5 * unit);

  const taken = [];
  for (const site of active) {
    const [x, y] = camera.toScreen(site.x, site.y);
    const load = (scene.loads.get(site.name)?.load_bps ?? 0) / run.info.capacity_bps;
    if (active.length > MOST_BADGES) {
      pen.fillStyle = load > 1 ? colour.red : colour.ink;
      square(site, 0.35 * unit);
    } else {
      taken.push(drawBadge(pen, x, y, suffixOf(site.name), load, unit));
    }
    if (site.name === view.agent) ring(pen, x, y, 1.5 * unit, colour.blue, 2);
  }
  if (active.length > MOST_BADGES) return;
  for (const site of sites.length > 30 ? active : [...active, ...quiet]) {
    const load = scene.loads.get(site.name);
    const lines = [site.label.slice(0, 24), load && `${rate(load.load_bps)} · ${load.state}`].filter(Boolean);
    drawCaption(pen, camera, site, lines, taken, unit);
  }
}

/** The station's number, over a bar whose middle is its capacity. Gives the box that it fills. */
function drawBadge(pen, x, y, text, load, unit) {
  pen.font = font(0.8 * unit, 600);
  const [width, height] = [Math.max(1.35 * unit, pen.measureText(text).width + 0.5 * unit), 1.35 * unit];
  pen.fillStyle = colour.ink;
  pen.beginPath();
  pen.roundRect(x - width / 2, y - height / 2, width, height, 0.28 * unit);
  pen.fill();
  pen.fillStyle = colour.paper;
  pen.fillText(text, x, y + 0.5);
  for (const [share, fill] of [[2, colour.line], [Math.min(load, 2), colour.red], [Math.min(load, 1), colour.muted]]) {
    pen.fillStyle = fill;
    pen.fillRect(x - unit, y + height / 2 + 2, share * unit, 0.28 * unit);
  }
  return [x - unit, y - height / 2, x + unit, y + height / 2 + 0.4 * unit];
}

/** Above the site or else below it, inside the frame, and not at all if both places are taken. */
function drawCaption(pen, camera, site, lines, taken, unit) {
  if (!camera.sees(site.x, site.y, 0)) return;
  const [siteX, y] = camera.toScreen(site.x, site.y);
  pen.font = font(0.86 * unit, 600);
  const half = Math.max(...lines.map((line) => pen.measureText(line).width)) / 2;
  const x = Math.max(half + 4, Math.min(siteX, camera.size.width - half - 4));
  const height = 1.05 * unit * lines.length;
  const tops = [y - 0.85 * unit - height, y + 1.3 * unit];
  const boxes = (y > camera.size.height / 2 ? tops.reverse() : tops).map((top) => [x - half, top, x + half, top + height]);
  const box = boxes.find((a) => !taken.some((b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3]));
  if (!box) return;
  taken.push(box);
  Object.assign(pen, { strokeStyle: "#ffffffd0", lineWidth: 3, lineJoin: "round" });
  lines.forEach((line, i) => {
    const isName = i === 0 && lines.length > 1;
    pen.font = font(0.86 * unit, isName ? 600 : 400);
    pen.fillStyle = isName ? colour.ink : colour.muted;
    pen.strokeText(line, x, box[1] + (i + 0.5) * 1.05 * unit);
    pen.fillText(line, x, box[1] + (i + 0.5) * 1.05 * unit);
  });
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

export function drawUavs(pen, camera, { view }, uavs, unit) {
  const isDetailed = uavs.length <= MOST_BADGES;
  const radius = isDetailed ? 0.66 * unit : uavs.length > 600 ? 1.6 : 0.26 * unit;
  for (const uav of uavs.filter(({ target }) => target)) {
    line(pen, camera.toScreen(uav.x, uav.y), camera.toScreen(...uav.target), UAV_FILL[uav.state], 1.75, [4, 3]);
  }
  // Those at work go on top.
  for (const uav of uavs.toSorted((a, b) => (a.state !== "idle") - (b.state !== "idle"))) {
    const [x, y] = camera.toScreen(uav.x, uav.y);
    const isPale = ["idle", "moving", "down"].includes(uav.state);
    if (isDetailed) ring(pen, x, y, radius + 1.5, colour.paper, 4);
    pen.beginPath();
    if (uav.state === "recharging") {
      for (const [dx, dy] of [[1, 0], [0, 1], [-1, 0], [0, -1]]) pen.lineTo(x + 1.2 * radius * dx, y + 1.2 * radius * dy);
    } else {
      pen.arc(x, y, radius, 0, TURN);
    }
    pen.fillStyle = isDetailed || uav.state !== "idle" ? UAV_FILL[uav.state] : colour.muted;
    pen.fill();
    if (isDetailed) {
      const text = uav.state === "down" ? "✕" : suffixOf(uav.name);
      ring(pen, x, y, radius + 2, colour.line, 1.75);
      ring(pen, x, y, radius + 2, uav.state === "idle" ? colour.muted : colour.ink, 1.75, uav.charge);
      pen.font = font([0.76, 0.76, 0.74, 0.58, 0.48][Math.min(text.length, 4)] * unit, 600);
      pen.fillStyle = isPale ? colour.ink : colour.paper;
      pen.fillText(text, x, y + 0.5);
    }
    if (uav.name === view.agent) ring(pen, x, y, radius + 0.5 * unit, colour.blue, 2);
  }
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
