// Which part of the world the map shows, and the gestures that move it.

const [LEAST_SCALE, MOST_SCALE] = [1e-5, 20];
const CLICK_WITHIN_PX = 4;
const PANS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export class Camera {
  x = 0;
  y = 0;
  /** Pixels a metre. */
  scale = 1;
  /** Until the user moves it, it keeps its subject in the frame. */
  isMoved = false;

  constructor(size) {
    this.size = size;
  }

  toScreen(x, y) {
    return [
      this.size.width / 2 + (x - this.x) * this.scale,
      this.size.height / 2 - (y - this.y) * this.scale,
    ];
  }

  toWorld(left, top) {
    return [
      this.x + (left - this.size.width / 2) / this.scale,
      this.y - (top - this.size.height / 2) / this.scale,
    ];
  }

  /** West, south, east and north, in metres. */
  get bounds() {
    return [...this.toWorld(0, this.size.height), ...this.toWorld(this.size.width, 0)];
  }

  sees(x, y, marginM) {
    const reach = (pixels) => pixels / 2 / this.scale + marginM;
    return Math.abs(x - this.x) < reach(this.size.width) &&
      Math.abs(y - this.y) < reach(this.size.height);
  }

  fit(points, marginM) {
    const extent = (axis) =>
      points.reduce(
        (
          [low, high],
          point,
        ) => [Math.min(low, point[axis] - marginM), Math.max(high, point[axis] + marginM)],
        [Infinity, -Infinity],
      );
    const [[west, east], [south, north]] = [extent("x"), extent("y")];
    [this.x, this.y] = [(west + east) / 2, (south + north) / 2];
    this.scale = 0.92 *
      Math.min(this.size.width / (east - west), this.size.height / (north - south));
  }

  pan(dx, dy) {
    this.x -= dx / this.scale;
    this.y += dy / this.scale;
    this.isMoved = true;
  }

  /** Keeps the point under these pixels where it is. */
  zoom(factor, left = this.size.width / 2, top = this.size.height / 2) {
    const [dx, dy] = [left - this.size.width / 2, top - this.size.height / 2];
    this.pan(-dx, -dy);
    this.scale = Math.max(LEAST_SCALE, Math.min(this.scale * factor, MOST_SCALE));
    this.pan(dx, dy);
  }

  /** Drag, wheel, double click and arrow keys. A press that does not move is a click. */
  listen(element, onClick) {
    let drag = null;
    element.addEventListener("pointerdown", (event) => {
      element.setPointerCapture(event.pointerId);
      drag = { x: event.offsetX, y: event.offsetY, isClick: true };
    });
    element.addEventListener("pointermove", ({ offsetX: x, offsetY: y }) => {
      if (!drag || (drag.isClick && Math.hypot(x - drag.x, y - drag.y) < CLICK_WITHIN_PX)) return;
      this.pan(x - drag.x, y - drag.y);
      drag = { x, y, isClick: false };
    });
    element.addEventListener("pointerup", () => drag?.isClick && onClick(drag.x, drag.y));
    element.addEventListener("lostpointercapture", () => (drag = null));
    element.addEventListener("dblclick", (event) => this.zoom(2, event.offsetX, event.offsetY));
    element.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(
        Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)),
        event.offsetX,
        event.offsetY,
      );
    }, { passive: false });
    element.addEventListener("keydown", (event) => {
      if (!Object.hasOwn(PANS, event.key)) return;
      event.preventDefault();
      this.pan(...PANS[event.key].map((direction) => 60 * direction));
    });
  }
}
