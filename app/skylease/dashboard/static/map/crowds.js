// The scenario's generated crowds, where they really are. Stations see only their records.

import { colour } from "./palette.js";

/** Each crowd that is there at a time, with its size and the way that it is heading. */
export function crowdsAt({ crowds, period_s }, runS) {
  const timeS = period_s ? runS % period_s : runS;
  return crowds.flatMap(({ spread_m, stops }) => {
    const next = stops.findIndex(([atS]) => atS > timeS);
    if (next < 1) return [];
    const [from, to] = stops.slice(next - 1, next + 1);
    const share = (timeS - from[0]) / (to[0] - from[0]);
    const [, x, y, size] = from.map((value, i) => value + share * (to[i] - value));
    const [east, north] = [1, 2].map((i) => (to[i] - from[i]) / (to[0] - from[0]));
    return [{ x, y, size, east, north, spreadM: spread_m }];
  });
}

/** A ring that is bolder as its crowd grows, with an arrow if the crowd moves. */
export function drawCrowds(pen, camera, crowds, unit) {
  pen.save();
  Object.assign(pen, { strokeStyle: colour.purple, lineCap: "round", lineJoin: "round" });
  for (const { x, y, size, east, north, spreadM } of crowds) {
    const radius = spreadM * camera.scale;
    pen.save();
    pen.translate(...camera.toScreen(x, y));
    pen.rotate(-Math.atan2(north, east));
    Object.assign(pen, { globalAlpha: 0.3 + 0.7 * size, lineWidth: 1.5 });
    if (east || north) {
      const [tip, barb] = [radius + 1.8 * unit, 0.4 * unit];
      pen.stroke(new Path2D(`M${radius},0H${tip}m${-barb},${-barb}L${tip},0l${-barb},${barb}`));
    }
    pen.setLineDash([2, 4]);
    pen.beginPath();
    pen.arc(0, 0, radius, 0, 2 * Math.PI);
    pen.stroke();
    pen.restore();
  }
  pen.restore();
}
