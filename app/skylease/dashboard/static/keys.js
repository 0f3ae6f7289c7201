// Keyboard shortcuts. They stand back for whatever has the focus and a use for the key.

import { $ } from "./dom.js";

export function listenToKeys({ view }) {
  const step = (direction) => (event) =>
    view.seek(view.timeS + direction * (event.shiftKey ? 100 : 10));
  const press = (id) => () => $(id).click();
  const actions = {
    " ": () => view.togglePlay(),
    ArrowLeft: step(-1),
    ArrowRight: step(1),
    ArrowUp: ({ target }) => target.previousElementSibling?.focus(),
    ArrowDown: ({ target }) => target.nextElementSibling?.focus(),
    Home: () => view.seek(0),
    End: () => view.toEnd(),
    "[": press("previous-round"),
    "]": press("next-round"),
    "+": press("zoom-in"),
    "=": press("zoom-in"),
    "-": press("zoom-out"),
    0: press("zoom-fit"),
    "?": () => $("keys").togglePopover(),
    Escape() {
      if (view.message) view.message = null;
      else if (view.round) view.openRound(null);
      else view.agent = null;
    },
  };
  addEventListener("keydown", (event) => {
    if (!Object.hasOwn(actions, event.key) || isTaken(event)) return;
    event.preventDefault();
    actions[event.key](event);
  });
}

function isTaken({ key, target, ctrlKey, metaKey, altKey, defaultPrevented }) {
  if (ctrlKey || metaKey || altKey || defaultPrevented) return true;
  if (key === " ") return target.matches("button, summary, select, input:not([type=range])");
  if (key === "ArrowUp" || key === "ArrowDown") return !target.matches(".row, .round, .more");
  if (key === "Escape" && document.querySelector(":popover-open")) return true;
  return target.matches("select, input[type=search]");
}
