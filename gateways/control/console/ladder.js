// The depth ladder. Each side has a fixed number of rows, so the best bid and offer never move.

import { byId, element, setText } from "./dom.js";
import { count } from "./format.js";
import { Table } from "./table.js";
import { ticks } from "./ticks.js";

const LEVELS = 50;
const BRIEF = new Intl.NumberFormat("en-US", { notation: "compact", maximumFractionDigits: 1 });
const scroller = byId("ladder").parentElement;
let book = { bids: [], asks: [] };
let own = new Set();

const table = new Table(byId("ladder"), {
  columns: [["Bid", "number"], "Price", "Offer"],
  cells,
  rowClass: (row) => [row.isSpread && "spread", row.isOwn && "own", row.isHome && "home"].filter(Boolean).join(" "),
  isInert: (row) => !row.price,
  onOpen: (row) => ladder.onPrice(row.price),
});

new ResizeObserver(centre).observe(scroller);

function centre() {
  scroller.scrollTop = (scroller.scrollHeight - scroller.clientHeight) / 2;
}

function cells(row) {
  if (row.isSpread) return ["", spread(), ""];
  if (!row.size) return ["", "", ""];
  const sizes = ([shown, reserve]) => {
    const parts = [count(shown), reserve ? element("small", "", `+${BRIEF.format(reserve)}`) : ""];
    return row.isBid ? parts.reverse() : parts;
  };
  const bar = { text: [row.size, row.reserve], className: row.isBid ? "bid" : "ask", part: row.part, draw: sizes };
  const at = { text: ticks.format(row.price) || "Market", className: row.isBid ? "buy" : "sell" };
  return row.isBid ? [bar, at, ""] : ["", at, bar];
}

function spread() {
  const [bid, ask] = [book.bids[0], book.asks[0]];
  if (!bid || !ask) return { text: bid || ask ? "" : "Empty", className: "dim" };
  const width = bid.price && ask.price ? ask.price - bid.price : -1;
  if (width <= 0) return { text: width ? "Crossed" : "Locked", className: "amber" };
  return { text: ticks.formatNear(width, bid.price), className: "dim" };
}

function draw() {
  const largest = Math.max(...[...book.bids, ...book.asks].map((level) => level.size));
  const rows = (levels, isBid) =>
    Array.from({ length: LEVELS }, (_, depth) => {
      const level = levels[depth];
      const isOwn = level && own.has(`${isBid} ${level.price}`);
      const isHome = depth === 0 && (isBid || !book.bids.length);
      return level ? { ...level, isBid, isOwn, isHome, part: level.size / largest } : {};
    });
  table.show([...rows(book.asks, false).reverse(), { isSpread: true }, ...rows(book.bids, true)]);
  const hasReserve = [...book.bids, ...book.asks].some((level) => level.reserve);
  setText(byId("ladder-key"), hasReserve ? "+ is reserve size" : "");
}

export const ladder = {
  onPrice(price) {},
  focus: () => table.focus(),

  clear() {
    own = new Set();
    this.show({ bids: [], asks: [] });
    centre();
  },

  show(latest) {
    book = latest;
    draw();
  },

  markOwn(orders) {
    const resting = orders.filter((order) => order.leaves && !order.stop && order.peg !== "midpoint");
    own = new Set(resting.map((order) => `${order.side.startsWith("buy")} ${order.pegged_price ?? order.price}`));
    draw();
  },
};
