// Lists of event descriptions, newest first.

import { element } from "./dom.js";
import { clock } from "./format.js";

const LINES_MAX = 200;

export function addLine(list, ns, words, className = "") {
  list.prepend(element("li", "", element("time", "", clock(ns)), element("span", className, words)));
  if (list.children.length > LINES_MAX) list.lastChild.remove();
}

export function addEvents(list, events, wordsOf = (event) => event.words) {
  for (const event of events.slice(-LINES_MAX)) {
    addLine(list, event.time_ns, wordsOf(event), classOf(event));
  }
}

function classOf({ event, auto_ex, phase }) {
  if (event === "state") return auto_ex ? "good" : phase === "halted" ? "bad" : "amber";
  return event === "faulted" ? "bad" : "";
}

// The kinds of event that are shown to every user, whoever caused them.
export const NOTICES = [
  "state",
  "corrected",
  "estimated",
  "imbalance_published",
  "indicated",
  "official_close",
  "away_status_changed",
  "bell",
  "faulted",
];
// The kinds of event that the symbol view does not ask for: its panels show them already, or do not need them.
export const NOISE = ["published", "away_quoted", "printed", "refused", "book_shown", "pegged"];
