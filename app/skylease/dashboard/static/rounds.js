// The rounds around the view's time, each with its contract as it stood then.

import { $, html, onChange, setText } from "./dom.js";
import { differ, money, number, prefixed, seconds, words } from "./format.js";
import { Pager } from "./pager.js";

const LOT_CAUSES = { no_reply: "no bids", no_valid_reply: "no bid won", lease_lost: "cut short" };

export function rounds(page) {
  const { run, view } = page;
  const pager = new Pager("rounds", $("rounds"));
  $("hired").addEventListener("change", () => (view.hired = $("hired").checked));

  let elements = [];
  const draw = onChange((data) => {
    elements = data.rows.map((row) => rowOf(page, row));
    pager.show(
      view,
      data,
      elements,
      view.agent ? `No rounds for ${view.agent}.` : "No station has asked for a UAV.",
    );
  });
  const mark = onChange((timeS, data) => {
    pager.mark(timeS);
    data.rows.forEach((row, i) => {
      const [badge, status] = [elements[i].querySelector(".status"), statusAt(run, row, timeS)];
      badge.className = `status ${status}`;
      setText(badge, status);
    });
  });
  const tick = onChange((hired) => ($("hired").checked = hired));
  return () => {
    $("rounds-panel").hidden = view.round !== null;
    if (view.round !== null) return;
    tick(view.hired);
    const data = pager.fetch(page, { agent: view.agent, hired: view.hired });
    if (!data || pager.isPressed) return;
    draw(data, run.agents);
    mark(view.timeS, data, elements, run.health);
  };
}

/** A round that is yet to come shows how it will end. */
function statusAt(run, { station, time_s, decided_s, contract, unmet }, timeS) {
  const isAhead = timeS < time_s;
  const isOpen = contract ? contract.end_s === null : !unmet;
  if (isOpen && [station, contract?.uav].some((name) => run.isDown(name, timeS))) {
    return contract ? "unsettled" : "cut off";
  }
  if ((!isAhead && timeS < decided_s) || !(contract || unmet)) return "hiring";
  if (!contract) return "unmet";
  if (contract.end_s !== null && (isAhead || timeS >= contract.end_s)) return contract.status;
  return timeS < contract.start_s + (contract.travel_s ?? Infinity) ? "flying" : "serving";
}

function rowOf({ run, view }, row) {
  const { round, contract, unmet } = row;
  const terms = contract
    ? [
      `${number(contract.power_w, 1)} W`,
      contract.payment !== null && `pays ${money(contract.payment)}`,
    ]
    : [unmet && ((run.info.mechanism === "batch" && LOT_CAUSES[unmet]) || words(unmet))];
  const isUntrue = contract && differ(contract.claimed_travel_s, contract.travel_s);
  const open = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    view.openRound(round);
  };
  return html(
    "a",
    {
      class: "round",
      href: `?round=${round}`,
      title: run.labelOf(row.station),
      "data-key": round,
      click: open,
    },
    html("span", {}, html("b", {}, round), contract && ` hires ${contract.uav}`),
    html("span", { class: "status" }),
    html("small", {}, [prefixed(row.demand_bits, "b"), ...terms].filter(Boolean).join(" · ")),
    html("small", {}, seconds(row.time_s, 0)),
    isUntrue &&
      html(
        "small",
        { class: "lie" },
        `Flight: claimed ${seconds(contract.claimed_travel_s)}, true ${seconds(contract.travel_s)}`,
      ),
  );
}
