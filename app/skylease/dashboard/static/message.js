// One message in full: each field with its unit and its meaning.

import { Feed } from "./api.js";
import { $, html, onChange, refill } from "./dom.js";
import { number, prefixed, seconds } from "./format.js";

// A field's name ends in its unit.
const UNITS = { s: "s", m: "m", m2: "m²", mps: "m/s", w: "W", db: "dB", rad: "rad" };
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
  ...Object.fromEntries(
    ["payment", "price", "paid", "balance", "score_to_beat", "penalty", "reserve"].map((
      name,
    ) => [name, MONEY]),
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
        {},
        shown(Array.isArray(body) ? parent : name, value),
        Object.hasOwn(meanings, name) && meanings[name] && html("small", {}, plain(meanings[name])),
      ),
    ]),
  );
}

function shown(name, value) {
  const suffix = name.includes("_") ? name.split("_").at(-1) : name === "bits" && name;
  const lookUp = (table, key) => (Object.hasOwn(table, key) ? table[key] : null);
  const unit = lookUp(SPECIAL, name) ?? lookUp(UNITS, suffix) ?? "";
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
  return html("details", {}, summary, fields(value, {}, name));
}

function figure(value) {
  if (value !== 0 && Math.abs(value) < 1e-3) return value.toExponential(4);
  return value.toLocaleString("en", { maximumFractionDigits: Math.abs(value) < 1 ? 5 : 2 });
}
