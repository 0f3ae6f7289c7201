// The open round's story, as `skylease trace show --round` tells it.

import { Feed, get } from "./api.js";
import { lotTable, operatorTable } from "./batch.js";
import { $, html, onChange, refill } from "./dom.js";
import { count, differ, money, number, prefixed, seconds, signed, words } from "./format.js";

// The space before a unit, where a line should not break.
const UNIT = /(?<=[\d)]) (?=(?:s|m|W|[kMGT]?[bJ])\b)/g;

export function story(page) {
  const { run, view } = page;
  const feed = new Feed("round", 100);
  $("close-round").addEventListener("click", () => view.openRound(null));
  $("previous-round").addEventListener("click", () => step(page, -1));
  $("next-round").addEventListener("click", () => step(page, 1));

  const draw = onChange((data, refusal) => {
    const opened = [...$("story").querySelectorAll("details[open]")].map((each) =>
      each.dataset.title
    );
    refill(
      $("story"),
      data ? told(view, data.story, opened) : html("p", { class: "empty" }, refusal),
    );
  });
  const entitle = onChange((round) => {
    $("story-title").textContent = `Round ${round}`;
    $("story").scrollTop = 0;
  });
  return () => {
    $("story-panel").hidden = view.round === null;
    if (view.round !== null) feed.want({ round: view.round }, run.version);
    page.focus = feed.data?.round === view.round ? feed.data : null;
    if (view.round === null || $("story").matches(":active")) return;
    entitle(view.round);
    draw(page.focus, feed.refusal);
    if (view.seeksRound && page.focus) {
      Object.assign(view, { timeS: page.focus.decided_s, mode: "paused", seeksRound: false });
    }
  };
}

/** Opens the round beside the open one, or beside the present, among those that the filters pass. */
async function step({ view, focus }, direction) {
  const where = focus ? { at: focus.seq } : { t: view.timeS };
  const page = await get("rounds", { ...where, agent: view.agent, hired: view.hired }).catch(() =>
    null
  );
  const isAhead = (row) => (focus ? row.seq > focus.seq : row.time_s > view.timeS);
  const rows = page?.rows.filter((row) => row.round !== view.round) ?? [];
  const next = direction > 0 ? rows.find(isAhead) : rows.findLast((row) => !isAhead(row));
  if (next) view.openRound(next.round);
}

function told(view, story, opened) {
  const { batch, contract, replies, sections } = story;
  const won = replies.find((bid) => bid.verdict === "won");
  const paragraphs = (lines) => lines.map((line) => html("p", {}, line.replace(UNIT, "\u00a0")));
  const folded = (title, summary, lines) =>
    html(
      "details",
      { "data-title": title, open: opened.includes(title) ? "" : null },
      html("summary", { "data-key": title }, summary),
      paragraphs(lines),
    );
  const body = ({ title, lines }) => {
    if (title === "Batch") {
      const lots = folded(title, "Each lot in words", lines.slice(1));
      return [paragraphs(lines.slice(0, 1)), lotTable(view, batch, story.round), lots];
    }
    if (title === "Operators") {
      return [operatorTable(batch), folded(title, "Who would have replaced each", lines)];
    }
    if (title === "Replies" && replies.length) {
      return [bids(view, replies, Boolean(batch)), folded(title, "Why each won or lost", lines)];
    }
    if (title === "Silent" && lines.length > 3) {
      return folded(title, reasons(story.silent_counts), lines);
    }
    if (title === "Misreports" && lines.length > 3) {
      return folded(title, count(lines.length, "misreport"), lines);
    }
    return paragraphs(lines);
  };
  return [
    html("p", { class: "headline" }, story.headline.replace(`Round ${story.round}: `, "")),
    contract && figures("", {
      Demand: prefixed(contract.demand_bits, "b"),
      Power: `${number(contract.power_w, 2)} W`,
      Paid: contract.payment === null ? "not yet" : money(contract.payment),
    }),
    won?.lie && figures("lie", {
      "Claimed flight": seconds(won.claimed_travel_s),
      "True flight": seconds(won.true_travel_s),
      "Winner if honest": won.lie.honest_winner ?? "nobody",
      "Liar gains": signed(won.lie.uav_gain),
      "Station gains": signed(won.lie.station_gain),
      "Rivals gain": signed(won.lie.rival_gain),
    }),
    sections.map((section) => [html("h3", {}, section.title), body(section)]),
  ];
}

const reasons = (counts) =>
  Object.entries(counts).map(([reason, n]) => `${number(n)} ${words(reason)}`).join(", ");

const figures = (kind, values) =>
  html(
    "dl",
    { class: `figures ${kind}` },
    Object.entries(values).map(([name, value]) =>
      html("div", {}, html("dt", {}, name), html("dd", {}, value))
    ),
  );

function bids(view, replies, isLot) {
  const titles = isLot ? ["Price", "Flight"] : ["Claimed flight"];
  const heads = ["UAV", ...titles, "True", "Result"].map((text) => html("th", {}, text));
  return html(
    "table",
    { class: "bids" },
    html("tr", {}, heads),
    replies.map((bid) =>
      html(
        "tr",
        { class: bid.verdict, title: [bid.text, bid.lie?.text].filter(Boolean).join(" ") },
        html(
          "td",
          {},
          html("button", { "data-key": bid.seq, click: () => (view.message = bid.seq) }, bid.uav),
        ),
        isLot && html("td", {}, money(bid.reply.price ?? 0)),
        html(
          "td",
          { class: differ(bid.claimed_travel_s, bid.true_travel_s) ? "untrue" : null },
          seconds(bid.claimed_travel_s),
        ),
        html("td", {}, bid.true_travel_s === null ? "unknown" : seconds(bid.true_travel_s)),
        html("td", {}, words(bid.verdict)),
      )
    ),
  );
}
