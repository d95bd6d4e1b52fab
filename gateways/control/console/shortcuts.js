// Keyboard shortcuts and their help dialog. A shortcut only moves the focus, so a stray key sends nothing.

import { byId, element } from "./dom.js";

const HELP = [
  ["1 2 3 4", "Market, symbol, FIX sessions, members"],
  ["/", "Go to a symbol"],
  ["b s", "Buy or sell: go to the ticket, where Enter sends the order"],
  ["l", "The main list, or a symbol's depth ladder"],
  ["t", "The tape"],
  ["o", "Your orders, where Delete cancels one"],
  ["d", "The desk, where Enter pairs off"],
  ["m", "A FIX session's messages"],
  ["c", "The command line, under Members"],
  ["f", "Filter the list"],
  ["[ ]", "Previous or next page"],
  ["↑ ↓", "Move through a table; → reaches a row's buttons. In the ticket, step a price by the tick"],
  ["Enter", "Open the row: a symbol, a trade's explanation, a price for the ticket"],
  ["Esc", "Leave a field, or close a dialog"],
  ["?", "This help"],
];

const showHelp = () => byId("help").showModal();

/** Installs the shortcuts. `keysOfView` returns the open view's own shortcuts, or nothing before sign-in. */
export function listenForKeys(keysOfView) {
  const everywhere = { "?": showHelp, "/": () => byId("find").focus() };
  document.querySelectorAll("#bar nav a").forEach((tab, place) => (everywhere[place + 1] = () => tab.click()));

  for (const [keys, words] of HELP) {
    const caps = keys.split(" ").map((key) => element("kbd", "", key));
    byId("shortcuts").append(element("dt", "", ...caps), element("dd", "", words));
  }
  byId("show-help").addEventListener("click", showHelp);

  document.addEventListener("keydown", (event) => {
    const own = keysOfView();
    if (!own || event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
    if (event.key === "Escape") return event.target.blur();
    const act = own[event.key] ?? everywhere[event.key];
    if (act && !event.target.matches("input:not([type=checkbox]), select")) {
      event.preventDefault();
      act();
    }
  });
}
