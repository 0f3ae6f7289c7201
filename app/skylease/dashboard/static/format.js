// Numbers and names as people read them.

const formats = new Map();

export function number(value, decimals = 0) {
  if (!formats.has(decimals)) {
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    formats.set(decimals, new Intl.NumberFormat("en", { ...digits, signDisplay: "negative" }));
  }
  return formats.get(decimals).format(value).replace("-", "−");
}

const PREFIXES = [[1e12, "T"], [1e9, "G"], [1e6, "M"], [1e3, "k"]];

export function prefixed(value, unit, digits = 3) {
  const rounded = +value.toPrecision(digits);
  const [size, prefix] = PREFIXES.find(([each]) => Math.abs(rounded) >= each) ?? [1, ""];
  return `${+(rounded / size).toPrecision(digits)} ${prefix}${unit}`.replace("-", "−").trim();
}

export const seconds = (value, decimals = 1) => `${number(value, decimals)} s`;
export const rate = (bps) => prefixed(bps, "b/s");
export const money = (value) => number(value, Math.abs(value) < 1000 ? 2 : 0);
export const signed = (value) => (value >= 0.005 ? "+" : "") + money(value);
export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
export const words = (name) => name.replaceAll("_", " ");

const SPANS_S = { day: 86_400, hour: 3600, minute: 60 };

export function ago(unixS) {
  const sinceS = Date.now() / 1000 - unixS;
  const [unit, spanS] = Object.entries(SPANS_S).find(([, each]) => sinceS >= each) ?? [];
  return unit ? `${count(Math.floor(sinceS / spanS), unit)} ago` : "just now";
}

/** Whether a claimed flight is not the true one. A live run's honest claims are a little off. */
export const differ = (claimedS, trueS) => trueS !== null && Math.abs(claimedS - trueS) > 0.5;

/** 1, 2 or 5 times a power of ten: the largest that is no more than the value. */
export function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((step) => step * power <= value) ?? 1);
}

const NAME =
  "(?:[a-z][a-z0-9_-]{0,23}\\.)?(bus|orchestrator|lock|station|uav|observer)(?:-([\\w-]{1,40}))?";
export const AGENT = new RegExp(`^${NAME}$`);
export const ROUND = new RegExp(`^${NAME}:\\d{1,18}$`);

export const roleOf = (name) => AGENT.exec(name)?.[1];
export const suffixOf = (name) => AGENT.exec(name)?.[2] ?? "";
export const byName = new Intl.Collator("en", { numeric: true }).compare;
