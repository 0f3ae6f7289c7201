// Moves markers aside, so that none covers a station or another marker.

const TURNS = [0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6].map((step) => (step * Math.PI) / 6);
const RINGS = [1, 1.5, 2, 2.5, 3];

/**
 * A place for each of the `wanted` points, in pixels: its own if that is free, and otherwise the
 * nearest that is `gap` from all that are `fixed` or already placed.
 */
export function spread(wanted, fixed, gap) {
  const taken = [...fixed];
  const inTheWay = ([x, y]) => taken.find(([a, b]) => Math.hypot(x - a, y - b) < gap - 1e-6);
  return wanted.map((point) => {
    const other = inTheWay(point);
    const place = other ? around(other, point, gap).find((each) => !inTheWay(each)) : point;
    taken.push(place ?? point);
    return place ?? point;
  });
}

/** Places on rings around an obstacle, beginning on the side where the point is. */
function around([x, y], point, gap) {
  const side = Math.atan2(point[1] - y, point[0] - x);
  return RINGS.flatMap((ring) =>
    TURNS.map((turn) => [
      x + ring * gap * Math.cos(side + turn),
      y + ring * gap * Math.sin(side + turn),
    ])
  );
}
