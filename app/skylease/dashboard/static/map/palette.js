// The map's colours: the page's own, and a few that only the canvas uses.

const style = getComputedStyle(document.documentElement);
const shared = "ink muted faint line page paper blue sky green red purple".split(" ");

export const colour = {
  ...Object.fromEntries(shared.map((name) => [name, style.getPropertyValue(`--${name}`)])),
  border: "#c9d0d9",
  overloaded: "#fdf3ec",
  part: "#7a3b00",
};

/** Each state's marker. A pale one has dark text. */
export const UAV_LOOK = {
  idle: { fill: colour.paper, isPale: true, isAtRest: true },
  moving: { fill: colour.sky, isPale: true },
  flying: { fill: colour.blue },
  "on the pad": { fill: colour.paper, isPale: true, isAtRest: true },
  launching: { fill: "#cfe8f8", isPale: true },
  "flying out": { fill: colour.blue },
  hovering: { fill: "#8fd3bb", isPale: true },
  serving: { fill: colour.green },
  returning: { fill: colour.sky, isPale: true },
  recharging: { fill: colour.purple, isDiamond: true },
  "waiting for a charger": { fill: "#f6c667", isPale: true, isDiamond: true },
  charging: { fill: colour.purple, isDiamond: true },
  swapping: { fill: "#dcb0cf", isPale: true, isDiamond: true },
  down: { fill: colour.line, isPale: true },
};

export const font = (pixels, weight = 500) => `${weight} ${pixels}px ${style.fontFamily}`;
