// The map's colours: the page's own, and a few that only the canvas uses.

const style = getComputedStyle(document.documentElement);
const shared = "ink muted faint line page paper blue sky green red purple".split(" ");

export const colour = {
  ...Object.fromEntries(shared.map((name) => [name, style.getPropertyValue(`--${name}`)])),
  border: "#c9d0d9",
  overloaded: "#fdf3ec",
  part: "#7a3b00",
};

export const UAV_FILL = {
  idle: colour.paper,
  moving: colour.sky,
  flying: colour.blue,
  serving: colour.green,
  recharging: colour.purple,
  down: colour.line,
};

export const font = (pixels, weight = 500) => `${weight} ${pixels}px ${style.fontFamily}`;
