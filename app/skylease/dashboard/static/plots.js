// Overload, hotspots' traffic and money over the whole run. A press on any plot moves the time.

import { Feed } from "./api.js";
import { $, html, onChange, refill, rem, sizeOf, svg } from "./dom.js";
import { money, number, prefixed, rate, roleOf, roundDown } from "./format.js";

const PLOTS = {
  overload: {
    route: "results",
    isRate: true,
    value: rate,
    tick: rate,
    lines: [
      { key: "excess_bps", style: "excess", name: "excess", isFilled: true },
      { key: "unserved_bps", style: "unserved", name: "unserved", isFilled: true },
    ],
  },
  traffic: {
    route: "series",
    isRate: true,
    value: rate,
    tick: rate,
    lines: [
      { key: "demand_bps", style: "demand dashed", name: "demand" },
      { key: "served_bps", style: "served", name: "served", isFilled: true },
    ],
  },
  money: {
    route: "series",
    value: money,
    tick: (value) => prefixed(value, ""),
    lines: [
      { key: "revenue", style: "revenue dashed", name: "from users" },
      { key: "paid", style: "paid", name: "to UAVs", isFilled: true },
    ],
  },
};

export function plots({ run, view }) {
  const feeds = { series: new Feed("series", 700), results: new Feed("results", 700) };
  const updates = Object.entries(PLOTS).map(([id, spec]) => [spec.route, plot(id, spec, view)]);
  return () => {
    const station = view.agent && roleOf(view.agent) === "station" ? view.agent : null;
    feeds.series.want({ station }, run.version);
    // The accounts of a long run take a while, so the other views go first.
    if (feeds.series.data) feeds.results.want({ station }, run.version);
    run.results = feeds.results.data;
    for (const [route, update] of updates) {
      if (feeds[route].data) update(feeds[route].data, Math.max(run.status.now_s, 1), station);
    }
  };
}

function plot(id, spec, view) {
  const frame = $(`${id}-plot`);
  const size = sizeOf(frame);
  const cursor = svg("line", { class: "cursor" });
  const caption = frame.parentElement.querySelector("b");
  const title = caption.textContent;
  let x;

  const scrub = (event) =>
    event.buttons && x && view.seek(x.invert(event.clientX - frame.getBoundingClientRect().left));
  frame.addEventListener(
    "pointermove",
    (event) => frame.hasPointerCapture(event.pointerId) && scrub(event),
  );
  frame.addEventListener("pointerdown", (event) => {
    frame.setPointerCapture(event.pointerId);
    scrub(event);
  });

  const draw = onChange((data, endS, width, height, station) => {
    caption.textContent = station ? `${title}, ${station}` : title;
    const unit = rem();
    const values = spec.lines.flatMap(({ key }) => data[key]);
    const [low, high] = [Math.min(0, ...values), Math.max(0, ...values) || 1];
    const floor = height - 1.4 * unit;
    const y = scale(low, high, floor, 0.5 * unit);
    x = scale(0, endS, 4.3 * unit, width);
    cursor.setAttribute("y2", floor);
    refill(
      frame,
      svg(
        "svg",
        { role: "img", "aria-label": spec.lines.map(({ name }) => name).join(" and ") },
        ticks(low, high, floor / (1.5 * unit)).map((value) => [
          svg("line", { x1: x(0), x2: width, y1: y(value), y2: y(value) }),
          svg(
            "text",
            { x: x(0) - 6, y: y(value), dy: "0.35em", "text-anchor": "end" },
            value ? spec.tick(value) : "0",
          ),
        ]),
        ticks(0, endS, width / (6 * unit)).filter((timeS) => x(timeS) < width - 1.2 * unit).map(
          (timeS) =>
            svg(
              "text",
              { x: x(timeS), y: height - 3, "text-anchor": "middle" },
              `${number(timeS, endS < 10 ? 1 : 0)} s`,
            ),
        ),
        spec.lines.map((line) => paths(line, pointsOf(data, line.key, spec.isRate), x, y)),
        cursor,
      ),
    );
  });
  const point = onChange((timeS, data) => {
    for (const end of ["x1", "x2"]) cursor.setAttribute(end, x(timeS));
    const step = data.time_s.findLastIndex((each) => each <= timeS);
    const [startS, endS = Infinity] = data.time_s.slice(step, step + 2);
    const share = (timeS - startS) / (endS - startS);
    refill(
      $(`${id}-keys`),
      spec.lines.map(({ key, style, name }) => {
        const first = data[key][step] ?? data[key].at(-1) ?? 0;
        const value = spec.isRate
          ? first
          : first + share * ((data[key][step + 1] ?? first) - first);
        return html(
          "span",
          {},
          html("i", { class: style }),
          `${name} `,
          html("b", {}, data[key].includes(null) ? "n/a" : spec.value(value)),
        );
      }),
    );
  });
  return (data, endS, station) => {
    if (!size.width) return;
    draw(data, endS, size.width, size.height, station);
    point(view.timeS, data, x);
  };
}

function scale(low, high, start, end) {
  const toPixels = (value) => start + ((value - low) * (end - start)) / (high - low);
  toPixels.invert = (pixels) => low + ((pixels - start) * (high - low)) / (end - start);
  return toPixels;
}

/** Round values in a range, no more of them than `most`. */
export function ticks(low, high, most) {
  const step = roundDown((2.5 * (high - low)) / Math.max(most, 2.5));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

/** A rate is the mean over a step, so it is drawn flat across it. */
function pointsOf(data, key, isRate) {
  if (data[key].includes(null)) return [];
  return data[key].flatMap((value, i) =>
    data.time_s.slice(i, i + (isRate ? 2 : 1)).map((timeS) => [timeS, value])
  );
}

function paths({ style, isFilled }, points, x, y) {
  if (!points.length) return [];
  const d = `M${
    points.map(([timeS, value]) => `${x(timeS).toFixed(1)},${y(value).toFixed(1)}`).join("L")
  }`;
  return [
    isFilled && svg("path", { class: `${style} area`, d: `${d}V${y(0)}H${x(0)}Z` }),
    svg("path", { class: style, d }),
  ];
}
