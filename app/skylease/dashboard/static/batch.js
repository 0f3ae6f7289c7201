// The tables of a batch in a round's story: its lots, and its operators.

import { html } from "./dom.js";
import { money, number, words } from "./format.js";

const table = (kind, heads, rows) =>
  html(
    "div",
    { class: "wide" },
    html(
      "table",
      { class: `bids ${kind}` },
      html("tr", {}, heads.map((text) => html("th", {}, text))),
      rows,
    ),
  );

const cells = (...texts) => texts.map((text) => html("td", {}, text));

export function lotTable(view, { lots }, openRound) {
  const name = ({ round, opened }) =>
    opened && round !== openRound
      ? html("button", { "data-key": round, click: () => view.openRound(round) }, round)
      : round;
  const outcome = ({ sale, reserve, vacancy }) =>
    sale
      ? cells(sale.uav, ...[sale.value, reserve, sale.charge, sale.payment].map(money))
      : html("td", { class: "vacant", colspan: 5 }, `in the book: ${words(vacancy)}`);
  return table(
    "lots",
    ["Lot", "Winner", "Value", "Reserve", "Charge", "Pay"],
    lots.map((lot) =>
      html(
        "tr",
        { class: lot.round === openRound ? "own" : null, title: lot.text },
        cells(name(lot)),
        outcome(lot),
      )
    ),
  );
}

export function operatorTable({ operators, welfare }) {
  const winners = operators.filter(({ won }) => won.length);
  return winners.length && table(
    "operators",
    ["Operator", "Lots won", "W without", "Gain"],
    winners.map(({ name, won, welfare_without, text }) =>
      html(
        "tr",
        { title: text },
        cells(name, number(won.length), money(welfare_without), money(welfare - welfare_without)),
      )
    ),
  );
}
