// The search box that opens a symbol from part of its name.

import { byId, element } from "./dom.js";
import { price } from "./format.js";
import { request } from "./link.js";

const field = byId("find");
const list = byId("found");
let found = [];
let selectedIndex = 0;
let searching = Promise.resolve();

function show() {
  list.hidden = !found.length;
  field.setAttribute("aria-expanded", !list.hidden);
  field.setAttribute("aria-activedescendant", list.hidden ? "" : `found-${selectedIndex}`);
  list.replaceChildren(
    ...found.map((symbol, index) => {
      const cells = [element("b", "", symbol.name), element("span", "dim", symbol.kind), price(symbol.last)];
      const option = Object.assign(element("li", "", ...cells), { id: `found-${index}`, role: "option" });
      option.setAttribute("aria-selected", index === selectedIndex);
      option.addEventListener("pointerdown", () => openSymbol(symbol.name));
      return option;
    }),
  );
}

function openSymbol(name) {
  location.hash = `symbol/${name}`;
  field.blur();
}

async function search() {
  const match = field.value.trim();
  const { symbols = [] } = await request(`symbols?limit=10&match=${encodeURIComponent(match)}`);
  if (match !== field.value.trim() || document.activeElement !== field) return;
  [found, selectedIndex] = [symbols, 0];
  show();
}

for (const type of ["input", "focus"]) field.addEventListener(type, () => (searching = search()));

field.addEventListener("blur", () => {
  field.value = "";
  found = [];
  show();
});

field.addEventListener("keydown", async (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step && found.length) {
    event.preventDefault();
    selectedIndex = (selectedIndex + step + found.length) % found.length;
    show();
  } else if (event.key === "Enter") {
    await searching;
    openSymbol(found[selectedIndex]?.name ?? field.value.trim());
  }
});
