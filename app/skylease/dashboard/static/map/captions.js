// Each station's name and load, and the names of other places, wherever they hide the least.

import { rate, suffixOf } from "../format.js";
import { colour, font } from "./palette.js";

// With more in sight than this, captions would hide the map.
const MOST_CAPTIONS = 24;
// The share of a caption that may lie on markers. Beyond it, the tooltip has to do.
const MOST_HIDDEN = 0.15;

export function drawCaptions(pen, camera, { scene }, nearby, obstacles, others, unit) {
  const sites = nearby.filter(({ x, y }) => camera.sees(x, y, 0));
  const active = sites.filter(({ name }) => scene.loads.has(name));
  const named = sites.length > MOST_CAPTIONS ? active : new Set([...active, ...sites]);
  const boxAround = ({ x, y, at }) => {
    const [left, top] = at ?? camera.toScreen(x, y);
    return [left - unit, top - unit, left + unit, top + unit];
  };
  const markers = [...active, ...obstacles].map(boxAround);
  const captions = [];
  const lineHeight = 1.05 * unit;
  const hidden = (box) => markers.reduce((sum, other) => sum + overlap(box, other), 0);
  const isFree = (box) => !captions.some((other) => overlap(box, other));
  const write = (lines, box, styleOf) => {
    captions.push(box);
    lines.forEach((line, i) => {
      const at = [(box[0] + box[2]) / 2, box[1] + (i + 0.5) * lineHeight];
      const [weight, fillStyle] = styleOf(i);
      Object.assign(pen, { font: font(0.86 * unit, weight), fillStyle });
      pen.strokeText(line, ...at);
      pen.fillText(line, ...at);
    });
  };
  Object.assign(pen, { strokeStyle: "#ffffffd0", lineWidth: 3, lineJoin: "round" });

  for (const site of active.length > MOST_CAPTIONS ? [] : named) {
    const load = scene.loads.get(site.name);
    const name = shortened(site.label);
    const isNamed = site.label !== suffixOf(site.name);
    const report = load && `${rate(load.load_bps)} · ${load.state}`;
    const lines = [isNamed && name, scene.down.has(site.name) ? "down" : report].filter(Boolean);
    if (!lines.length) continue;
    pen.font = font(0.86 * unit);
    const width = Math.max(...lines.map((line) => pen.measureText(line).width));
    const [box] = places(camera, site, width, lineHeight * lines.length, (load ? 1.3 : 0.6) * unit)
      .filter(isFree)
      .sort((a, b) => hidden(a) - hidden(b));
    const mayHide = load ? MOST_HIDDEN * width * lineHeight * lines.length : 0;
    if (!box || hidden(box) > mayHide) continue;
    write(lines, box, (i) => (i < lines.length - 1 ? [600, colour.ink] : [400, colour.muted]));
  }

  const legs = scene.uavs.flatMap(({ route }) => {
    const corners = (route ?? []).map(([, x, y]) => camera.toScreen(x, y));
    return corners.slice(1).map((corner, i) => [corners[i], corner]);
  });
  for (const { lines: whole, spots, fill = colour.ink } of others) {
    const lines = whole.map(shortened);
    pen.font = font(0.86 * unit, 600);
    const width = Math.max(...lines.map((line) => pen.measureText(line).width));
    const free = spots.flatMap(([point, gap]) =>
      places(camera, point, width, lineHeight * lines.length, gap)
    ).filter((each) => isFree(each) && !hidden(each));
    const box = free.find((each) => !legs.some((leg) => crosses(leg, each))) ?? free[0];
    if (box) write(lines, box, (i) => [i ? 400 : 600, fill]);
  }
}

const shortened = (name) => (name.length > 24 ? `${name.slice(0, 23)}…` : name);

/** Boxes on each side of a site, moved into the frame. The side away from the middle is first. */
function places(camera, site, width, height, gap) {
  const [x, y] = camera.toScreen(site.x, site.y);
  const rows = [y - gap - height, y + gap];
  if (y > camera.size.height / 2) rows.reverse();
  const corners = [
    [x - width / 2, rows[0]],
    [x + gap, y - height / 2],
    [x - gap - width, y - height / 2],
    [x - width / 2, rows[1]],
  ];
  const inside = (at, extent, frame) => Math.max(4, Math.min(at, frame - extent - 4));
  return corners
    .map((
      [left, top],
    ) => [inside(left, width, camera.size.width), inside(top, height, camera.size.height)])
    .map(([left, top]) => [left, top, left + width, top + height]);
}

/** Whether a line passes through a box: it comes near, and has corners on both sides. */
function crosses([[x0, y0], [x1, y1]], [left, top, right, bottom]) {
  if (Math.max(x0, x1) < left || Math.min(x0, x1) > right) return false;
  if (Math.max(y0, y1) < top || Math.min(y0, y1) > bottom) return false;
  const sides = [left, right].flatMap((x) =>
    [top, bottom].map((y) => (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0))
  );
  return sides.includes(true) && sides.includes(false);
}

function overlap(a, b) {
  const along = (axis) =>
    Math.max(0, Math.min(a[axis + 2], b[axis + 2]) - Math.max(a[axis], b[axis]));
  return along(0) * along(1);
}
