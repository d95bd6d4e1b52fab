// The market overview.

import { byId, setText } from "./dom.js";
import { change, count, price, size, humanize, statusOf } from "./format.js";
import { watch } from "./link.js";
import { addEvents, NOTICES } from "./log.js";
import { Pager } from "./pager.js";
import { Table } from "./table.js";
import { Tape } from "./tape.js";

const SVG = "http://www.w3.org/2000/svg";
const STATUS_CLASSES = { firm: "good", "non-firm": "amber strong", halted: "bad strong", shut: "dim" };
const numbers = (...titles) => titles.map((title) => [title, "number"]);

const onlyOff = byId("market-off");
const tape = new Tape(byId("all-trades"), true);
const table = new Table(byId("symbols"), {
  columns: [
    "Symbol",
    "Kind",
    ...numbers("Last", "Change", "%"),
    ["Trend", "wide"],
    ...numbers("Size", "Bid", "Offer", "Size", "Volume"),
    "State",
  ],
  key: (symbol) => symbol.name,
  cells,
  rowClass: (symbol) => (statusOf(symbol).look === "non-firm" ? "off" : ""),
  onOpen: (symbol) => (location.hash = `symbol/${symbol.name}`),
  empty: "No symbol matches",
});
const pager = new Pager("market", table, updateWatch);

onlyOff.addEventListener("change", () => {
  pager.offset = 0;
  updateWatch();
});

function cells(symbol) {
  const { apq, state } = symbol;
  const moved = change(symbol);
  const { title, look } = statusOf(symbol);
  const reason = state.reason === "none" ? "" : `: ${humanize(state.reason.replace("non_", "non-"))}`;
  return [
    { text: symbol.name, className: "strong" },
    { text: symbol.kind === "listed" ? "Listed" : symbol.kind.toUpperCase(), className: "dim" },
    { text: price(symbol.last, symbol.tick), className: "strong" },
    { text: moved.amount, className: moved.className },
    { text: moved.percent, className: moved.className },
    { text: symbol.trend, className: moved.className, draw: drawTrend },
    { text: size(apq.bid_size), className: "dim" },
    { text: price(apq.bid, symbol.tick), className: state.auto_ex ? "" : "amber" },
    { text: price(apq.ask, symbol.tick), className: state.auto_ex ? "" : "amber" },
    { text: size(apq.ask_size), className: "dim" },
    size(symbol.volume),
    { text: title + reason, className: `tag ${STATUS_CLASSES[look]}` },
  ];
}

function drawTrend(prices) {
  const low = Math.min(...prices);
  const range = Math.max(...prices) - low;
  const points = prices.map((each, place) => {
    const height = range ? (each - low) / range : 0.5;
    return `${(100 * place) / Math.max(1, prices.length - 1)},${18 - 16 * height}`;
  });
  const picture = document.createElementNS(SVG, "svg");
  picture.setAttribute("aria-hidden", true);
  picture.setAttribute("viewBox", "0 0 100 20");
  picture.setAttribute("preserveAspectRatio", "none");
  const shapes = { polygon: ["0,20", ...points, "100,20"], polyline: points };
  for (const [shape, corners] of Object.entries(prices.length > 1 ? shapes : {})) {
    picture.appendChild(document.createElementNS(SVG, shape)).setAttribute("points", corners.join(" "));
  }
  return [picture];
}

function updateWatch() {
  watch({
    symbols: { ...pager.query(), auto_ex: onlyOff.checked ? false : null },
    trades: { limit: 60 },
    events: { only: NOTICES },
  });
}

function withSymbol({ symbol, words }) {
  return !symbol || words.startsWith(symbol) ? words : `${symbol}: ${words}`;
}

export const market = {
  keys: { ...pager.keys(), l: () => table.focus(), t: () => tape.focus() },
  open: updateWatch,
  onSample({ symbols, trades, events = [] }) {
    if (symbols) {
      byId("symbols").style.setProperty("--rows", Math.max(1, symbols.listed));
      table.show(symbols.symbols);
      pager.show(symbols.total);
      setText(byId("market-off-count"), count(symbols.auto_ex_off), symbols.auto_ex_off ? "amber" : "");
    }
    if (trades) tape.show(trades.trades);
    addEvents(byId("notices"), events.filter(({ event }) => NOTICES.includes(event)), withSymbol);
  },
};
