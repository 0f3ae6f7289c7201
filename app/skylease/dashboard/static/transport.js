// The bottom bar: play, pause, speed and the time slider.

import { $, html, onChange, refill, setText } from "./dom.js";
import { number, seconds } from "./format.js";

const SPEEDS = [1, 3, 10, 30, 100, 300, 1000, 10_000];

export function transport({ run, view }) {
  const slider = $("time");
  refill($("speed"), SPEEDS.map((speed) => html("option", { value: speed }, `${number(speed)}×`)));
  $("speed").value = view.speed;
  $("speed").addEventListener("change", () => (view.speed = Number($("speed").value)));
  $("play").addEventListener("click", () => view.togglePlay());
  $("follow").addEventListener("click", () => view.toEnd());
  slider.addEventListener("input", () => view.seek(slider.valueAsNumber));

  const draw = onChange((timeS, endS, mode, isLive) => {
    slider.max = endS;
    slider.value = timeS;
    slider.ariaValueText = seconds(timeS);
    refill($("clock"), dateAt(run.info.start, timeS), html("b", {}, seconds(timeS)));
    setText($("end"), seconds(endS, 0));
    $("play").ariaLabel = mode === "paused" ? "Play" : "Pause";
    $("follow").hidden = !isLive;
    $("follow").ariaPressed = mode === "following";
  });
  return () => draw(view.timeS, run.endS, view.mode, run.isLive);
}

/** The time in the data, on the clock that the data's start was written in. */
function dateAt(start, timeS) {
  const date = new Date(Date.parse(`${start?.slice(0, 19)}Z`) + timeS * 1000);
  return isNaN(date) ? "" : date.toISOString().slice(0, 16).replace("T", " ");
}
