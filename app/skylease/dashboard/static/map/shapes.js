// Turns cells, buildings and learned plans into shapes in metres, once each.

const SHADES = [[10, "#e1e5eb"], [20, "#ced4dc"], [40, "#b3bcc8"], [Infinity, "#98a2b1"]];
const DENSITY_PIXELS = 128;
const [FAINT, DENSE] = [[250, 205, 90], [222, 112, 10]];
// A plan is whatever a station sent, so its raster gets a limit.
const MOST_PIXELS = 1 << 20;
// The four pixels that meet at a corner, and the middle of the edge between each and the next.
const CORNERS = [[-1, -1], [0, -1], [0, 0], [-1, 0]];
const MIDDLES = [[0, -0.5], [0.5, 0], [0, 0.5], [-0.5, 0]];

export function cellShape(corners) {
  const path = new Path2D();
  for (const [x, y] of corners) path.lineTo(x, y);
  path.closePath();
  return path;
}

/** Footprints in a few shades, so that a city's take only a few strokes to draw. */
export function buildingShapes(buildings) {
  const shades = SHADES.map(([belowM, fill]) => ({ belowM, fill, path: new Path2D() }));
  for (const { rings_m, height_m } of buildings) {
    const { path } = shades.find(({ belowM }) => height_m < belowM);
    for (const ring of rings_m) path.addPath(cellShape(ring));
  }
  return shades;
}

export function partShape({ region, part }) {
  return outlineOf(region, (label) => (label === part ? label : -1));
}

export function planShapes({ traffic, region, parts }) {
  return {
    density: densityOf(traffic),
    outline: outlineOf(region),
    points: parts.map((part) => part.service_point_m),
  };
}

/** The mixture, shaded by the square root of its density relative to its own peak. Row 0 is the south. */
function densityOf(components) {
  if (!components.length) return null;
  const bounds = (axis, variance) => {
    const ends = components.flatMap((c) =>
      [-3, 3].map((k) => c.mean_m[axis] + k * Math.sqrt(c.covariance_m2[variance]))
    );
    return [Math.min(...ends), Math.max(...ends) - Math.min(...ends)];
  };
  const [[west, width], [south, height]] = [bounds(0, 0), bounds(1, 2)];
  const n = DENSITY_PIXELS;
  const values = new Float64Array(n * n);
  for (const { weight, mean_m: [meanX, meanY], covariance_m2: [xx, xy, yy] } of components) {
    const determinant = xx * yy - xy * xy;
    if (!(determinant > 0)) continue;
    const peak = weight / Math.sqrt(determinant);
    for (let i = 0; i < n * n; i++) {
      const dx = west + (((i % n) + 0.5) * width) / n - meanX;
      const dy = south + ((Math.floor(i / n) + 0.5) * height) / n - meanY;
      values[i] += peak *
        Math.exp(-(yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / (2 * determinant));
    }
  }
  const top = values.reduce((a, b) => Math.max(a, b));
  const pixels = new ImageData(n, n);
  values.forEach((value, i) => {
    const level = Math.max(0, Math.sqrt(value / top) - 0.1) / 0.9;
    for (let channel = 0; channel < 3; channel++) {
      pixels.data[4 * i + channel] = FAINT[channel] + (DENSE[channel] - FAINT[channel]) * level;
    }
    pixels.data[4 * i + 3] = 225 * level ** 0.8;
  });
  const image = new OffscreenCanvas(n, n);
  image.getContext("2d").putImageData(pixels, 0, 0);
  return { image, box: [west, south, width, height] };
}

/** The edges between pixels of different parts, and around the hotspot. */
function outlineOf({ origin_m: [west, south], pixel_m: side, columns, runs }, relabel = Number) {
  const labels = [];
  for (let i = 0; i < runs.length; i += 2) {
    for (let left = runs[i + 1]; left > 0 && labels.length < MOST_PIXELS; left--) {
      labels.push(relabel(runs[i]));
    }
  }
  const labelAt = (
    column,
    row,
  ) => (column >= 0 && column < columns ? (labels[row * columns + column] ?? -1) : -1);
  const path = new Path2D();
  // Marching squares: a line through the middles of the edges rounds off the raster's steps.
  const rows = columns > 0 && columns <= labels.length ? labels.length / columns : -1;
  for (let row = 0; row <= rows; row++) {
    for (let column = 0; column <= columns; column++) {
      const around = CORNERS.map(([dx, dy]) => labelAt(column + dx, row + dy));
      const ends = MIDDLES.filter((_, i) => around[i] !== around[(i + 1) % 4]);
      const at = ([dx, dy]) => [west + (column + dx) * side, south + (row + dy) * side];
      for (const end of ends.length === 2 ? ends.slice(1) : ends) {
        path.moveTo(...at(ends.length === 2 ? ends[0] : [0, 0]));
        path.lineTo(...at(end));
      }
    }
  }
  return path;
}
