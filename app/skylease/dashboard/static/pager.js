// A long list, of which the server gives the page around the view's time.

import { Feed } from "./api.js";
import { html, onChange, refill } from "./dom.js";

export class Pager {
  #feed;
  #list;
  #anchor = null;
  #rows = [];
  #elements = [];
  #present = null;
  #firstSeq = null;

  constructor(route, list) {
    this.#feed = new Feed(route, 250);
    this.#list = list;
  }

  /** The page for this time and these filters, once it has arrived. */
  fetch({ run, view }, filters) {
    // Paging lasts until the time or a filter changes.
    const key = JSON.stringify([view.timeS, filters]);
    if (this.#anchor && (this.#anchor.key ??= key) !== key) this.#anchor = null;
    const where = this.#anchor ? { at: this.#anchor.seq } : { t: view.timeS };
    this.#feed.want({ ...filters, ...where }, run.version);
    return this.#feed.data;
  }

  /** A row that is replaced between a press and its release would lose the click. */
  get isPressed() {
    return this.#list.matches(":active");
  }

  show(view, page, elements, emptyText) {
    const turn = (text, seq, row) =>
      html("button", {
        class: "more",
        "data-key": text,
        click: () => {
          view.mode = "paused";
          view.seek(row?.time_s ?? view.timeS);
          this.#anchor = { seq };
        },
      }, text);
    [this.#rows, this.#elements] = [page.rows, elements];
    refill(
      this.#list,
      page.earlier && turn("Earlier", page.earlier, page.rows[0]),
      elements.length ? elements : html("p", { class: "empty" }, emptyText),
      page.later && turn("Later", page.later, page.rows.at(-1)),
    );
  }

  /** Dims what is yet to come, and scrolls to the present. */
  mark(timeS) {
    const isPast = (row) => (this.#anchor ? row.seq <= this.#anchor.seq : row.time_s <= timeS);
    this.#elements.forEach((element, i) =>
      element.classList.toggle("future", this.#rows[i].time_s > timeS)
    );
    const present = this.#rows.findLastIndex(isPast);
    this.#scrollTo(this.#elements[present]);
  }

  #scrollTo = onChange((element) => {
    this.#present?.classList.remove("now");
    element?.classList.add("now");
    // The same row, drawn again, is no reason to undo the user's scrolling.
    const moved = element?.dataset.key !== this.#present?.dataset.key ||
      this.#firstSeq !== this.#rows[0]?.seq;
    [this.#present, this.#firstSeq] = [element, this.#rows[0]?.seq];
    if (moved) {
      this.#list.scrollTop = element ? element.offsetTop - 0.78 * this.#list.clientHeight : 0;
    }
  });
}
