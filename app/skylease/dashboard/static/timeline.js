// A lane for each UAV: what it did over time, under a line for its battery.

import { Feed } from "./api.js";
import { $, html, onChange, refill, rem, setText, sizeOf, svg } from "./dom.js";
import { number, seconds } from "./format.js";
import { ticks } from "./plots.js";

export function timeline({ run, view }) {
  const feed = new Feed("timeline", 1500);
  const [frame, axis] = [$("timeline"), $("timeline-axis")];
  const size = sizeOf(axis);

  const scrub = ({ clientX }) => {
    const { left, width } = axis.getBoundingClientRect();
    view.seek(((clientX - left) / width) * endOf(feed.data));
  };
  // A finger must still be able to scroll the lanes, so only a mouse drags the time.
  frame.addEventListener("click", (event) => event.target.closest("svg") && scrub(event));
  frame.addEventListener("pointermove", (event) => {
    if (event.buttons && event.pointerType === "mouse" && event.target.closest("svg")) scrub(event);
  });
  $("enlarge").addEventListener("click", () => {
    $("enlarge").ariaPressed = document.querySelector("main").classList.toggle("enlarged");
  });

  const draw = onChange((data) => {
    const { rows, uavs, reserve, fills } = data;
    const key = (style, text, look = {}) =>
      html("li", {}, html("i", { class: `key ${style}`, style: look }), text);
    setText($("timeline-title"), rows.length < uavs ? `The first ${rows.length} UAVs` : "Each UAV");
    refill(
      $("timeline-key"),
      Object.entries(fills).map(([kind, background]) => key("", kind, { background })),
      key("level", "battery"),
      reserve !== null && key("reserve", `reserve, ${number(100 * reserve)}%`),
    );
    refill($("timeline-rows"), rows.map((row) => lane(row, data, view)));
  });
  const rule = onChange((data, width, runS) => {
    const endS = endOf(data);
    const inside = (timeS) => (timeS / endS) * width < width - 1.6 * rem();
    refill(
      axis,
      ticks(0, endS, width / (7 * rem())).filter(inside).map((timeS) =>
        html("span", { style: { left: `${(100 * timeS) / endS}%` } }, seconds(timeS, +(endS < 10)))
      ),
    );
    $("timeline-rows").style.setProperty("--run", Math.min(1, runS / endS));
  });
  const point = onChange((share) => $("timeline-rows").style.setProperty("--now", share));
  const choose = onChange((agent) => {
    for (const button of frame.querySelectorAll("button")) {
      button.ariaPressed = button.dataset.key === agent;
    }
  });
  const reveal = onChange(() => {
    const row = frame.querySelector("[aria-pressed=true]")?.parentElement;
    if (row) frame.scrollTop = row.offsetTop - frame.clientHeight / 2;
  });

  return () => {
    feed.want({}, run.version);
    if (!feed.data || !size.width) return;
    draw(feed.data);
    rule(feed.data, size.width, run.isLive ? Infinity : run.endS);
    point(Math.min(1, view.timeS / endOf(feed.data)));
    choose(view.agent, feed.data);
    reveal(view.agent);
  };
}

const endOf = ({ end_s }) => Math.max(end_s, 1);

/** It is drawn in seconds and in shares of a battery, and so needs no redrawing for a new size. */
function lane([name, spans, battery], data, view) {
  const bars = (kind) =>
    spans.filter(([each]) => each === kind).map(([, from, to]) => `M${from},0H${to}V1H${from}Z`);
  const level = battery.map(([timeS, share]) => `${timeS},${(1 - share).toFixed(4)}`).join(" ");
  const reserve = `M0,${1 - data.reserve}H${endOf(data)}`;
  return html(
    "div",
    {},
    html("button", { "data-key": name, title: name, click: () => view.toggleAgent(name) }, name),
    svg(
      "svg",
      { viewBox: `0 0 ${endOf(data)} 1`, preserveAspectRatio: "none", "aria-hidden": true },
      Object.entries(data.fills).map(([kind, fill]) =>
        svg("path", { fill, d: bars(kind).join("") }, svg("title", {}, `${name}: ${kind}`))
      ),
      data.reserve !== null && svg("path", { class: "reserve", d: reserve }),
      svg("polyline", { points: level }),
    ),
  );
}
