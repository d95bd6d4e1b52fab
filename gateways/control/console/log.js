// Events in words, newest first.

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

// What a person would look up for, whoever caused it.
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
// What the sampled views show already, or what nobody watching needs.
export const NOISE = ["published", "away_quoted", "printed", "refused", "book_shown"];
