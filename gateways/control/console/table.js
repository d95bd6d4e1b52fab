// A table that updates while in use. Row elements are reused by key, so a row keeps its focus.

import { element } from "./dom.js";

const STEPS = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: Infinity, Home: -Infinity };
// Updates pause for this long after the pointer moves, so that a row stays put to be clicked.
const PAUSE_MS = 1200;

/**
 * `columns` are titles, or [title, class]. `cells(item)` returns, for each column, text or
 * { text, className, part, draw, buttons }: `part` sizes a bar, `draw` makes the content from `text`.
 */
export class Table {
  #options;
  #columns;
  #body = element("tbody");
  #rows = new Map();
  #items = new WeakMap();
  #pausedUntil = 0;
  #pendingUpdate = 0;

  constructor(table, options) {
    this.#options = options;
    this.#columns = options.columns.map((column) => [column].flat());
    const titles = this.#columns.map(([title, className]) => element("th", className, title));
    table.append(element("thead", "", element("tr", "", ...titles)), this.#body);
    table.classList.toggle("opens", Boolean(options.onOpen));
    this.#body.addEventListener("click", (event) => this.#click(event));
    this.#body.addEventListener("keydown", (event) => this.#onKeyDown(event));
    this.#body.addEventListener("focusin", (event) => this.#setTabStop(event.target.closest("tr")));
    if (options.pausesUnderPointer) {
      this.#body.addEventListener("pointermove", () => {
        this.#pausedUntil = performance.now() + PAUSE_MS;
      });
    }
  }

  show(items, empty = this.#options.empty) {
    clearTimeout(this.#pendingUpdate);
    const wait = this.#pausedUntil - performance.now();
    if (wait > 0 && items.length) {
      this.#pendingUpdate = setTimeout(() => this.show(items, empty), wait);
      return;
    }
    const focused = this.#focusableRows().indexOf(document.activeElement.closest("tr"));
    const rows = new Map(items.map((item, place) => this.#fillRow(item, place)));
    const kept = new Set(rows.values());
    for (const row of [...this.#body.rows]) if (!kept.has(row)) row.remove();
    this.#rows = rows;
    let next = this.#body.firstChild;
    for (const row of kept) {
      if (row === next) next = next.nextSibling;
      else this.#body.insertBefore(row, next);
    }
    if (!items.length && empty) {
      const cell = Object.assign(element("td", "nothing", empty), { colSpan: this.#columns.length });
      this.#body.append(element("tr", "", cell));
    }
    const focusableRows = this.#focusableRows();
    if (focused >= 0 && !this.#body.contains(document.activeElement)) {
      (focusableRows[focused] ?? focusableRows.at(-1))?.focus({ preventScroll: true });
    }
    if (!this.#body.contains(document.activeElement)) this.#setTabStop(this.#home());
  }

  focus() {
    this.#home()?.focus();
  }

  #home() {
    return this.#body.querySelector("tr[tabindex]:is(.chosen, .home)") ?? this.#focusableRows()[0];
  }

  #focusableRows() {
    return [...this.#body.querySelectorAll("tr[tabindex]")];
  }

  /** Makes one row the table's only stop for the Tab key. */
  #setTabStop(current) {
    for (const row of this.#focusableRows()) row.tabIndex = row === current ? 0 : -1;
  }

  #fillRow(item, place) {
    const { key, cells, rowClass, onOpen, onButton, isInert } = this.#options;
    const id = key ? key(item) : place;
    const row = this.#rows.get(id) ?? element("tr", "", ...this.#columns.map(() => element("td")));
    this.#items.set(row, item);
    row.className = rowClass?.(item) ?? "";
    if (!(onOpen || onButton) || isInert?.(item)) row.removeAttribute("tabindex");
    else if (!row.hasAttribute("tabindex")) row.tabIndex = -1;
    cells(item).forEach((cell, column) => {
      const wanted = typeof cell === "object" ? cell : { text: cell };
      fillCell(row.cells[column], wanted, this.#columns[column][1]);
    });
    return [id, row];
  }

  #click({ target }) {
    const row = target.closest("tr[tabindex]");
    if (row && target.matches("button")) this.#options.onButton(this.#items.get(row), target.textContent);
    else if (row) this.#options.onOpen?.(this.#items.get(row));
  }

  #onKeyDown(event) {
    const row = event.target.closest("tr");
    const focusableRows = this.#focusableRows();
    const stops = [row, ...row.querySelectorAll("button")];
    const across = { ArrowRight: 1, ArrowLeft: -1 }[event.key];
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    if (event.key in STEPS) {
      const place = Math.max(0, Math.min(focusableRows.length - 1, focusableRows.indexOf(row) + STEPS[event.key]));
      focusableRows[place].focus();
      if (this.#options.followsFocus) focusableRows[place].click();
    } else if (across && stops.length > 1) {
      stops[stops.indexOf(event.target) + across]?.focus();
    } else if (event.key === "Enter" && event.target === row) {
      row.click();
    } else if (this.#options.hasDeleteKey && ["Delete", "Backspace"].includes(event.key)) {
      if (!event.repeat) stops[1]?.click();
    } else {
      return;
    }
    event.preventDefault();
  }
}

function fillCell(cell, wanted, columnClass = "") {
  const signature = JSON.stringify(wanted);
  if (cell.signature === signature) return;
  cell.signature = signature;
  const { text = "", className = "", part, draw, buttons = [] } = wanted;
  cell.className = `${columnClass} ${className}`;
  if (part !== undefined) cell.style.setProperty("--part", `${100 * part}%`);
  if (/wide|name/.test(columnClass) && !draw) cell.title = text;
  const buttonElements = buttons.map((name) => Object.assign(element("button", "quiet", name), { tabIndex: -1 }));
  cell.replaceChildren(...(draw ? draw(text) : [text]), ...buttonElements);
}
