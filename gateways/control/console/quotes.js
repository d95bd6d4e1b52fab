// The tables of the APQ and the away quotes, and of the ISOs sent to away markets.

import { byId, setText } from "./dom.js";
import { count, capitalize, sideClass, size } from "./format.js";
import { Table } from "./table.js";
import { ticks } from "./ticks.js";

const ISOS_MAX = 30;
let inFlight = [];
// Most ISOs are answered between two samples, so the latest are also tracked from their events.
const recentIsos = new Map();

const quoteTable = new Table(byId("quotes"), {
  columns: [["Market", "wide"], ...["Size", "Bid", "Offer", "Size"].map((title) => [title, "number"])],
  key: (quote) => `${quote.isApq} ${quote.market}`,
  rowClass: (quote) => (quote.isApq ? "apq" : ""),
  cells: (quote) => [
    { text: quote.market + (quote.failed ? " failed" : ""), className: quote.look },
    { text: size(quote.bid_size), className: quote.look },
    { text: ticks.format(quote.bid), className: quote.look || (quote.isBestBid ? "buy" : "") },
    { text: ticks.format(quote.ask), className: quote.look || (quote.isBestAsk ? "sell" : "") },
    { text: size(quote.ask_size), className: quote.look },
  ],
});

const isoTable = new Table(byId("isos"), {
  columns: ["Market", "Side", ["Shares", "number"], ["Price", "number"], ["Outcome", "wide"]],
  key: (iso) => iso.iso,
  cells: (iso) => [
    iso.market,
    { text: capitalize(iso.side), className: sideClass(iso.side) },
    count(iso.qty),
    ticks.format(iso.price),
    outcome(iso),
  ],
  empty: "None has left while you watched",
});

function outcome({ outcome, timed_out, filled, qty }) {
  if (timed_out || outcome === "timed_out") return { text: "Timed out", className: "bad" };
  if (!outcome) return { text: "In flight", className: "strong" };
  const result = filled === qty ? "Filled" : filled ? `${count(filled)} filled` : "Unfilled";
  return { text: outcome === "late" ? `Late, ${result.toLowerCase()}` : result, className: "dim" };
}

function showIsos() {
  const answered = [...recentIsos.values()].filter((iso) => iso.outcome);
  const all = new Map([...inFlight, ...answered].map((iso) => [iso.iso, iso]));
  const isInFlight = (iso) => !iso.outcome && !iso.timed_out;
  const isos = [...all.values()].sort((a, b) => isInFlight(b) - isInFlight(a) || b.iso - a.iso);
  isoTable.show(isos);
  setText(byId("isos-count"), `${isos.filter(isInFlight).length} in flight`);
}

export const quotes = {
  clear() {
    inFlight = [];
    recentIsos.clear();
    quoteTable.show([]);
    showIsos();
  },

  /** Shows the quotes, colouring the best protected bid and offer. */
  show({ apq, away, isos, state, condition }) {
    const market = state.auto_ex ? "APQ" : `APQ (${condition})`;
    const all = [
      { ...apq, market, isApq: true, look: state.auto_ex ? "" : "amber" },
      ...away.map((quote) => ({ ...quote, look: quote.failed ? "dim" : "" })),
    ];
    const firm = all.filter((quote) => !quote.look);
    const bid = Math.max(...firm.map((quote) => quote.bid ?? 0));
    const ask = Math.min(...firm.map((quote) => quote.ask ?? Infinity));
    quoteTable.show(all.map((quote) => ({ ...quote, isBestBid: +quote.bid === bid, isBestAsk: +quote.ask === ask })));
    inFlight = isos;
    for (const iso of isos) if (!recentIsos.has(iso.iso)) recentIsos.set(iso.iso, { ...iso, timed_out: false });
    showIsos();
  },

  onEvents(events) {
    for (const event of events) {
      if (event.event === "iso_sent") recentIsos.set(event.iso, event);
      if (event.event === "iso_returned" && recentIsos.has(event.iso)) {
        Object.assign(recentIsos.get(event.iso), { outcome: event.outcome, filled: event.filled });
      }
    }
    for (const number of [...recentIsos.keys()].slice(0, -ISOS_MAX)) recentIsos.delete(number);
    showIsos();
  },
};
