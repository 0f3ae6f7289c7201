// The map's lower layers, drawn in metres: cells, buildings, learned traffic, hotspots and their parts.

import { Feed, Shelf } from "../api.js";
import { colour } from "./palette.js";
import { buildingShapes, cellShape, partShape, planShapes } from "./shapes.js";

// With more in sight than this they are too small to read, and are not fetched.
const MOST_CELLS = 900;
const MOST_PLANS = 80;

export class Ground {
  #cells = new Shelf("cells", cellShape);
  #plans = new Shelf("plans", planShapes);
  #parts = new Shelf("parts", partShape);
  #footprints = new Feed("buildings", 0);
  buildings = null;

  /** Fetches what the last drawing lacked. The result changes when some of it has arrived. */
  restock() {
    this.#footprints.want({}, 0);
    if (this.#footprints.data?.length) this.buildings ??= buildingShapes(this.#footprints.data);
    const shelves = [this.#cells, this.#plans, this.#parts];
    for (const shelf of shelves) shelf.restock();
    return shelves.reduce((sum, { version }) => sum + version, this.buildings ? 1 : 0);
  }

  /** Gives the service points that it drew. */
  draw(pen, camera, { scene }, sites, uavs) {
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
      const isOverloaded = scene.loads.get(site.name)?.load_bps > site.capacityBps;
      pen.fillStyle = isOverloaded ? colour.overloaded : colour.paper;
      if (scene.down.has(site.name)) pen.fillStyle = colour.page;
      pen.fill(cell);
      pen.stroke(cell);
    }
    for (const { fill, path } of this.buildings ?? []) {
      pen.fillStyle = fill;
      pen.fill(path);
    }
    const planned = sites.filter(({ name }) =>
      scene.hotspots.has(name) && scene.loads.get(name)?.state !== "quiet" &&
      !scene.down.has(name)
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
    // A station may have learned newer hotspots since it hired these.
    const hired = uavs.filter(({ isHired, state, seq }) => isHired && seq && state !== "down");
    Object.assign(pen, { strokeStyle: colour.green, lineWidth: 1.5 * pixel });
    for (const { seq } of hired.length > MOST_PLANS ? [] : hired) {
      const outline = this.#parts.get(seq);
      if (outline) pen.stroke(outline);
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
