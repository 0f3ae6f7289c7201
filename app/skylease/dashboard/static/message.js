// One message in full: each field with its unit and its meaning.

import { Feed } from "./api.js";
import { $, html, onChange, refill } from "./dom.js";
import { number, prefixed, seconds } from "./format.js";

// A field's name ends in its unit.
const UNITS = { s: "s", m: "m", m2: "m²", mps: "m/s", w: "W", db: "dB", rad: "rad", kg: "kg" };
const PREFIXED = { bits: "b", bps: "b/s", j: "J", hz: "Hz" };
const MONEY = "units of money";
const SPECIAL = {
  theta: "b·W per unit of money",
  gain: "per W",
  noise_dbm_hz: "dBm/Hz",
  energy_price: `${MONEY} per J`,
  revenue_per_bit: `${MONEY} per b`,
  price_offset: `${MONEY} per b`,
  records_per_s: "per s",
  per_s: `${MONEY} per s`,
  ...Object.fromEntries(
    [
      ...["payment", "price", "paid", "balance", "score_to_beat", "penalty", "reserve"],
      ...["cost", "added_cost", "planned_cost", "other_cost"],
    ].map((name) => [name, MONEY]),
  ),
};

export function message({ view }) {
  const feed = new Feed("message", 0);
  const close = () =>
    html("button", { "aria-label": "Close the message", click: () => (view.message = null) }, "✕");

  const draw = onChange((data, refusal) => {
    if (!data) {
      return refill(
        $("message"),
        refusal && html("div", { class: "bar" }, html("h2", {}, refusal), close()),
      );
    }
    refill(
      $("message"),
      html(
        "div",
        { class: "bar" },
        html("h2", {}, data.type, html("span", {}, ` ${data.sender} → ${data.to}`)),
        data.round &&
          html(
            "button",
            { title: "Open the round", click: () => view.openRound(data.round) },
            data.round,
          ),
        html(
          "button",
          { title: "Go to this time", click: () => view.seek(data.time_s) },
          seconds(data.time_s, 2),
        ),
        close(),
      ),
      html("p", {}, `Message ${number(data.seq)}. ${plain(data.about)}`),
      fields(data.body, data.meanings),
    );
    $("sequence").querySelector(`[data-key="${data.seq}"]`)?.scrollIntoView({ block: "nearest" });
  });
  return () => {
    $("message").hidden = view.message === null;
    if (view.message === null) return;
    feed.want({ seq: view.message });
    draw(feed.data, feed.refusal);
  };
}

const plain = (docstring) => docstring.replaceAll("`", "");

function fields(body, meanings = {}, parent = "") {
  return html(
    "dl",
    {},
    Object.entries(body).map(([name, value]) => [
      html("dt", {}, name),
      html(
        "dd",
        { class: name === "legs" ? "legs" : null },
        shown(Array.isArray(body) ? parent : name, value, parent),
        Object.hasOwn(meanings, name) && meanings[name] && html("small", {}, plain(meanings[name])),
      ),
    ]),
  );
}

/** A clearance's legs, with where each ends. */
function legTable(legs) {
  const row = (tag, cells) => html("tr", {}, cells.map((cell) => html(tag, {}, cell)));
  const cellsOf = ({ phase, start_s, end_s, end_m, draw_w }) => [
    phase,
    ...[start_s, end_s].map((timeS) => number(timeS, 1)),
    ...[...end_m, draw_w].map((each) => number(each)),
  ];
  return html(
    "table",
    {},
    row("th", ["phase", "from, s", "to, s", "to east, m", "north, m", "up, m", "draw, W"]),
    legs.map((leg) => row("td", typeof leg === "string" ? [leg] : cellsOf(leg))),
  );
}

function shown(name, value, parent) {
  if (name === "legs" && value[0]?.end_m) return legTable(value);
  // Elsewhere a reserve is a price.
  if (name === "reserve" && parent === "flight") return `${figure(100 * value)}% of a battery`;
  const suffix = name.includes("_") ? name.split("_").at(-1) : name === "bits" && name;
  const lookUp = (table, key) => (Object.hasOwn(table, key) ? table[key] : null);
  const unit = (parent === "payoffs" ? MONEY : lookUp(SPECIAL, name)) ?? lookUp(UNITS, suffix) ?? "";
  if (typeof value === "number") {
    const base = !unit && lookUp(PREFIXED, suffix);
    return html(
      "span",
      { title: value },
      base ? prefixed(value, base, 5) : `${figure(value)} ${unit}`.trim(),
    );
  }
  if (typeof value !== "object" || value === null) return `${value}`;
  if (Array.isArray(value) && value.every((each) => typeof each !== "object")) {
    return `(${
      value.map((each) => (typeof each === "number" ? figure(each) : each)).join(", ")
    }) ${unit}`;
  }
  const summary = html("summary", {}, Array.isArray(value) ? "list" : "fields");
  return html("details", { open: name === "service" ? "" : null }, summary, fields(value, {}, name));
}

function figure(value) {
  if (value !== 0 && Math.abs(value) < 1e-3) return value.toExponential(4);
  return value.toLocaleString("en", { maximumFractionDigits: Math.abs(value) < 1 ? 5 : 2 });
}
