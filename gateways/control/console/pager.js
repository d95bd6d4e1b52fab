// The paging buttons and filter box of a long list. The exchange does the paging and filtering.

import { byId, element, isEnabled, setEnabled, setText } from "./dom.js";
import { count } from "./format.js";

const PAGE_LENGTH = 50;

export class Pager {
  offset = 0;
  #match;
  #label = element("span");
  #buttons;

  constructor(view, table, onChange) {
    this.#match = byId(`${view}-match`);
    this.#match.addEventListener("input", () => {
      this.offset = 0;
      onChange();
    });
    this.#match.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== "ArrowDown") return;
      event.preventDefault();
      table.focus();
    });
    this.#buttons = ["Previous", "Next"].map((name, place) => {
      const button = element("button", "quiet", name);
      button.addEventListener("click", () => {
        if (!isEnabled(button)) return;
        this.offset = Math.max(0, this.offset + (place ? PAGE_LENGTH : -PAGE_LENGTH));
        onChange();
      });
      return button;
    });
    byId(`${view}-pager`).append(this.#label, " ", ...this.#buttons);
  }

  query() {
    return { match: this.#match.value.trim(), offset: this.offset, limit: PAGE_LENGTH };
  }

  show(total) {
    const end = Math.min(total, this.offset + PAGE_LENGTH);
    const isPaged = total > PAGE_LENGTH || this.offset > 0;
    const range = isPaged ? `${count(Math.min(end, this.offset + 1))}–${count(end)} of ` : "";
    setText(this.#label, range + count(total));
    setEnabled(this.#buttons[0], this.offset > 0);
    setEnabled(this.#buttons[1], end < total);
    for (const button of this.#buttons) button.hidden = !isPaged;
  }

  /** Returns the keyboard shortcuts for filtering and paging. */
  keys() {
    const [previous, next] = this.#buttons;
    return { f: () => this.#match.select(), "[": () => previous.click(), "]": () => next.click() };
  }
}
