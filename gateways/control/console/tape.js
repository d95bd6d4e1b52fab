// The table of recent trades. Opening a row explains that trade.

import { explain } from "./explanation.js";
import { clock, count, price, signClass, humanize } from "./format.js";
import { Table } from "./table.js";
import { ticks } from "./ticks.js";

export class Tape extends Table {
  constructor(table, withSymbol) {
    const columns = ["Time", "Symbol", ["Shares", "number"], ["Price", "number"], ["", "wide"]];
    const shown = (each, column) => withSymbol || column !== 1;
    super(table, {
      columns: columns.filter(shown),
      key: (trade) => trade.trade_id,
      cells: (trade) => cells(trade, withSymbol ? price : ticks.format).filter(shown),
      onOpen: (trade) => explain(trade.trade_id),
      pausesUnderPointer: true,
      empty: "No trade yet today",
    });
  }

  /** Shows trades, newest first, colouring each price by its tick. */
  show(trades, empty) {
    const before = new Map();
    const ticked = trades.toReversed().map((trade) => {
      const previous = before.get(trade.symbol);
      const tick = previous ? trade.price - previous.price || previous.tick : 0;
      if (trade.qty) before.set(trade.symbol, { price: trade.price, tick });
      return { ...trade, tick };
    });
    super.show(ticked.reverse(), empty);
  }
}

function cells({ time_ns, symbol, qty, price: at, condition, tick }, formatPrice) {
  return [
    { text: clock(time_ns), className: "dim" },
    { text: symbol, className: "strong" },
    qty ? count(qty) : "",
    { text: formatPrice(at), className: qty ? (tick ? signClass(tick) : "") : "struck" },
    { text: qty ? humanize(condition).replace("regular", "") : "busted", className: "dim" },
  ];
}
