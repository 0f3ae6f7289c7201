// Asks the server, one request at a time for each view, however fast the slider moves.

const TIMEOUT_MS = 60_000;
const RETRY_MS = 1000;

/** While it is lost, only the status is asked for. */
export const connection = { lost: false };

/** The server answered, and said no. */
export class Refusal extends Error {}

function urlOf(route, parameters) {
  const given = Object.entries(parameters).filter(([, value]) => value != null);
  return `api/${route}?${new URLSearchParams(given)}`;
}

async function textOf(url, timeoutMs = TIMEOUT_MS) {
  const response = await fetch(url, { signal: AbortSignal.timeout(timeoutMs) });
  const text = await response.text();
  if (response.status >= 500) throw new Error(text);
  if (!response.ok) throw new Refusal(text);
  return text;
}

export const get = async (route, parameters = {}, timeoutMs) =>
  JSON.parse(await textOf(urlOf(route, parameters), timeoutMs));

/** The latest answer on one route: `data`, or `refusal`. Call `want` on every frame. */
export class Feed {
  data = null;
  refusal = null;
  #route;
  #restMs;
  #url;
  #version;
  #text;
  #readyAtMs = 0;
  #tookMs = 0;

  constructor(route, restMs) {
    this.#route = route;
    this.#restMs = restMs;
  }

  /** Asks again if the parameters or the version have changed. */
  async want(parameters, version) {
    const url = urlOf(this.#route, parameters);
    const startMs = performance.now();
    const isRepeat = url === this.#url;
    if (connection.lost || (isRepeat && version === this.#version)) return;
    // A slow question is repeated seldom, so that watching a live run does not starve it.
    if (startMs < this.#readyAtMs + (isRepeat ? 2 * this.#tookMs : 0)) return;
    this.#readyAtMs = Infinity;
    try {
      const text = await textOf(url);
      if (text !== this.#text) this.data = JSON.parse(text);
      [this.#text, this.refusal] = [text, null];
    } catch (error) {
      if (!(error instanceof Refusal)) {
        this.#readyAtMs = performance.now() + RETRY_MS;
        return;
      }
      [this.#text, this.data, this.refusal] = [null, null, error.message];
    }
    [this.#url, this.#version, this.#tookMs] = [url, version, performance.now() - startMs];
    this.#readyAtMs = performance.now() + this.#restMs;
  }
}

const BATCH = 100;
const MOST_KEPT = 4000;

/** Things that never change, fetched in batches when they are first looked at. */
export class Shelf {
  version = 0;
  #items = new Map();
  #missing = new Set();
  #busy = false;
  #route;
  #prepare;

  constructor(route, prepare) {
    this.#route = route;
    this.#prepare = prepare;
  }

  get(id) {
    if (!this.#items.has(id)) this.#missing.add(id);
    return this.#items.get(id);
  }

  /** Fetches what `get` has missed since the last call. */
  async restock() {
    const ids = [...this.#missing].slice(0, BATCH);
    if (!ids.length || this.#busy || connection.lost) return;
    this.#busy = true;
    const items = await get(this.#route, { ids }).catch(() => null);
    if (!items) return void setTimeout(() => (this.#busy = false), RETRY_MS);
    if (this.#items.size > MOST_KEPT) this.#items.clear();
    ids.forEach((id, i) => this.#items.set(id, items[i] && this.#prepare(items[i])));
    this.#missing.clear();
    this.#busy = false;
    this.version++;
  }
}
