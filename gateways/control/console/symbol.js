// The view of one symbol: it chooses what to watch, and passes each sample to the panels.

import { chart } from "./chart.js";
import { desk } from "./desk.js";
import { byId, setText } from "./dom.js";
import { headline } from "./headline.js";
import { ladder } from "./ladder.js";
import { now, request, watch } from "./link.js";
import { addEvents, addLine, NOISE, NOTICES } from "./log.js";
import { orders } from "./orders.js";
import { quotes } from "./quotes.js";
import { Tape } from "./tape.js";
import { ticket } from "./ticket.js";
import { ticks } from "./ticks.js";

const tape = new Tape(byId("tape"), false);
const activity = byId("activity");
let name = "";
let hasSaidSkipped = false;

ticket.onMemberChange = orders.onChange = desk.onChange = updateWatch;
ladder.onPrice = ticket.setPrice;

function updateWatch() {
  const symbol = { symbol: name };
  watch({
    symbol,
    book: symbol,
    trades: { ...symbol, limit: 100 },
    desk: { ...symbol, price: desk.price() },
    orders: { ...symbol, ...orders.query(ticket.member()) },
    events: { ...symbol, without: NOISE },
  });
}

function showSymbol(view) {
  for (const panel of [ticks, headline, quotes, ticket]) panel.show(view);
  desk.showSymbol(view);
}

/** Whether an event is a notice or concerns the user's own orders. For a quote, only fills count. */
function isShownInActivity({ event, order, symbol }) {
  if (symbol && symbol !== name) return false;
  if (!order) return NOTICES.includes(event);
  return order.member === ticket.member() && (order.type !== "quote" || event === "filled");
}

export const symbol = {
  keys: {
    b: () => ticket.begin("buy"),
    s: () => ticket.begin("sell"),
    l: () => ladder.focus(),
    t: () => tape.focus(),
    o: () => orders.focus(),
    d: () => desk.focus(),
  },

  /** Opens a symbol. With no name, opens the symbol last shown, or else the first listed. */
  async open(wanted) {
    if (!wanted) {
      const first = name || (await request("symbols?limit=1")).symbols?.[0]?.name;
      if (first && location.hash === "#symbol") location.replace(`#symbol/${first}`);
      return;
    }
    if (wanted.toUpperCase() !== name) {
      name = wanted.toUpperCase().slice(0, 64);
      hasSaidSkipped = false;
      activity.replaceChildren();
      tape.show([], "");
      for (const panel of [headline, ladder, ticket, orders, desk]) panel.clear(name);
    }
    quotes.clear();
    chart.load(name);
    updateWatch();
  },

  onSample(sample) {
    if (sample.symbol) {
      const { error } = sample.symbol;
      setText(byId("no-symbol"), error ?? "");
      byId("no-symbol").hidden = !error;
      byId("symbol").hidden = Boolean(error);
      if (!error) showSymbol(sample.symbol);
    }
    if (sample.orders?.orders) {
      orders.show(sample.orders);
      ladder.markOwn(sample.orders.orders);
    }
    if (sample.book?.bids) ladder.show(sample.book);
    if (sample.desk) desk.show(sample.desk);
    if (sample.trades?.trades) {
      tape.show(sample.trades.trades);
      chart.add(sample.trades.trades);
    }
    if (sample.skipped && !hasSaidSkipped) {
      hasSaidSkipped = true;
      addLine(activity, now(), "The market is too fast for every event to be shown here", "dim");
    }
    if (sample.events) {
      addEvents(activity, sample.events.filter(isShownInActivity));
      quotes.onEvents(sample.events.filter((event) => event.symbol === name));
    }
  },

  tick() {
    headline.tick();
    chart.tick();
  },
};
