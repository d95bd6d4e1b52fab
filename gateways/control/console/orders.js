// The table of the user's orders in the open symbol.

import { byId, setText } from "./dom.js";
import { count, day, describePeg, capitalize, sideClass, size, humanize, escapeName } from "./format.js";
import { command, now } from "./link.js";
import { Table } from "./table.js";
import { ticket } from "./ticket.js";
import { ticks } from "./ticks.js";

const includeDone = byId("orders-all");
let symbol = "";

const table = new Table(byId("orders"), {
  columns: [["ID", "name"], "Side", ...["Shares", "Price", "Filled"].map((title) => [title, "number"]), ["Status", "wide"], ""],
  key: (order) => order.id,
  cells: (order) => [
    order.type === "quote" ? "Quote" : escapeName(order.name),
    { text: capitalize(humanize(order.side)), className: sideClass(order.side) },
    count(order.qty),
    ticks.format(order.pegged_price ?? order.price) || (order.peg ? "Pegged" : "Market"),
    size(order.filled),
    { text: status(order), className: order.leaves ? "" : "dim" },
    { buttons: order.leaves && order.type !== "quote" ? ["Cancel"] : [] },
  ],
  onButton: cancel,
  hasDeleteKey: true,
  empty: "No open order",
});

function status(order) {
  return [
    capitalize(humanize(order.status)),
    order.routed && `${count(order.routed)} away`,
    order.stop && `stop ${order.stop}`,
    order.peg && describePeg(order),
    order.pegged_price && order.price && `limit ${ticks.format(order.price)}`,
    order.post_only && "post-only",
    order.display && `shows ${count(order.display)}`,
    order.min_qty && `minimum ${count(order.min_qty)}`,
    order.expires && `until ${order.expires.replace(`${day(now())}T`, "").replace("T", " ")}`,
    !["day", "gtd"].includes(order.tif) && humanize(order.tif),
    !["regular", "quote"].includes(order.type) && humanize(order.type),
    order.average_price && `average ${order.average_price}`,
    !ticket.member() && order.member,
  ]
    .filter(Boolean)
    .join(", ");
}

async function cancel({ name, member }) {
  ticket.report(await command("cancel", { name, by: member, symbol }), name, member);
}

includeDone.addEventListener("change", () => orders.onChange());
byId("cancel-all").addEventListener("click", async () => {
  ticket.report(await command("cancel_all", { by: ticket.member() || null, symbol }));
});

export const orders = {
  onChange() {},
  focus: () => table.focus(),
  query: (member) => ({ member, status: member && includeDone.checked ? "all" : "open" }),

  clear(name) {
    symbol = name;
    table.show([], "");
  },

  show(list) {
    const title = ticket.member() ? `Orders of ${ticket.member()}` : "Everyone's orders";
    setText(byId("orders-title"), title + (list.has_more ? `, the first ${list.orders.length}` : ""));
    table.show(list.orders);
  },
};
