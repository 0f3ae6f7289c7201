// Who holds the channel at the view's time, who shares its batch, and who waits for it.

import { $, html, onChange, refill } from "./dom.js";
import { number } from "./format.js";

export function lock({ run, scene }) {
  const chips = (turns, most = run.info.regional ? 2 : 3) => [
    turns.slice(0, most).map(({ stage, station, token }) => {
      const title = [run.labelOf(station), token && `token ${token}`].filter(Boolean).join(", ");
      return html("span", { class: `turn ${stage}`, title }, station);
    }),
    turns.length > most && html("span", {}, `+${number(turns.length - most)}`),
  ];
  const draw = onChange(() => {
    const turns = [...scene.turns.values()];
    const holding = turns.filter((turn) => turn.stage === "holding");
    const sharing = turns.filter((turn) => turn.stage === "sharing");
    const queue = run.info.mechanism === "batch" ? "· book" : "· queue";
    const waiting = turns.filter((turn) => turn.stage === "waiting").sort((a, b) =>
      a.place - b.place
    );
    refill(
      $("lock"),
      html("b", {}, "Lock"),
      holding.length + sharing.length ? chips(holding) : html("span", {}, "free"),
      sharing.length && [html("span", {}, holding.length ? "with" : "shared by"), chips(sharing, 2)],
      html("span", {}, waiting.length ? queue : "· nobody waits"),
      chips(waiting),
    );
  });
  return () => draw(scene.version);
}
