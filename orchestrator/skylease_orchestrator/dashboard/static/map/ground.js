// The map's lower layers, drawn in metres: cells, learned traffic, hotspots and their parts.

import { Shelf } from "../api.js";
import { colour } from "./palette.js";
import { cellShape, planShapes } from "./shapes.js";

// With more in sight than this they are too small to read, and are not fetched.
const MOST_CELLS = 900;
const MOST_PLANS = 80;

export class Ground {
  #cells = new Shelf("cells", cellShape);
  #plans = new Shelf("plans", planShapes);

  /** Fetches what the last drawing lacked. The result changes when some of it has arrived. */
  restock() {
    this.#cells.restock();
    this.#plans.restock();
    return this.#cells.version + this.#plans.version;
  }

  /** Gives the service points that it drew. */
  draw(pen, camera, { run, scene }, sites) {
    if (sites.length > MOST_CELLS) return [];
    const points = [];
    const pixel = 1 / camera.scale;
    pen.save();
    pen.translate(...camera.toScreen(0, 0));
    pen.scale(camera.scale, -camera.scale);
    pen.lineJoin = pen.lineCap = "round";
    Object.assign(pen, { strokeStyle: colour.border, lineWidth: pixel });
    for (const site of sites) {
      const cell = this.#cells.get(site.index);
      if (!cell) continue;
      pen.fillStyle = scene.loads.get(site.name)?.load_bps > run.info.capacity_bps
        ? colour.overloaded
        : colour.paper;
      pen.fill(cell);
      pen.stroke(cell);
    }
    const planned = sites.filter(({ name }) =>
      scene.hotspots.has(name) && scene.loads.get(name)?.state !== "quiet"
    );
    for (const site of planned.length > MOST_PLANS ? [] : planned) {
      const [cell, plan] = [
        this.#cells.get(site.index),
        this.#plans.get(scene.hotspots.get(site.name).seq),
      ];
      if (!cell || !plan) continue;
      drawPlan(pen, plan, cell, pixel);
      points.push(...plan.points.map(([x, y]) => ({ x, y })));
    }
    pen.restore();
    return points;
  }
}

function drawPlan(pen, { density, outline, points }, cell, pixel) {
  if (density) {
    pen.save();
    pen.clip(cell);
    pen.drawImage(density.image, ...density.box);
    pen.restore();
  }
  Object.assign(pen, { strokeStyle: colour.part, lineWidth: pixel });
  pen.stroke(outline);
  pen.lineWidth = 1.5 * pixel;
  pen.beginPath();
  for (const [x, y] of points) {
    for (const [dx, dy] of [[4 * pixel, 0], [0, 4 * pixel]]) {
      pen.moveTo(x - dx, y - dy);
      pen.lineTo(x + dx, y + dy);
    }
  }
  pen.stroke();
}
