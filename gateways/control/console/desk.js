// The specialist's desk. Where there is no floor it is the operator's, for halts and auctions.

import { byId, element, formValues, onSubmit, setEnabled, setText, showFigures } from "./dom.js";
import { count, capitalize, sideClass, humanize } from "./format.js";
import { command } from "./link.js";
import { Table } from "./table.js";
import { ticks } from "./ticks.js";

const REPORTED_EVENTS = ["printed", "state", "indicated"];
const priceField = byId("pair-off").elements.price;
const result = byId("desk-result");
const exposures = new Map();
let symbol = "";
let hasFloor = true;

const held = new Table(byId("held"), {
  columns: [["Held", "wide"], ""],
  cells: (order) => [
    { text: `${capitalize(humanize(order.side))} ${count(order.leaves)} ${ticks.format(order.price) || "market"}`, className: sideClass(order.side) },
    { buttons: order.type === "percentage" ? ["Convert"] : ["Execute", "Book"] },
  ],
  onButton({ name, owner, leaves }, button) {
    const terms = { Convert: { qty: leaves, ...formValues(byId("pair-off")) }, Execute: formValues(byId("pair-off")) };
    send(button.toLowerCase(), { name, owner, ...terms[button] });
  },
});

async function send(verb, keys) {
  const { error, events } = await command(verb, { ...keys, symbol });
  const words = events?.filter(({ event }) => REPORTED_EVENTS.includes(event)).map((event) => event.words);
  setText(result, error ?? (words.slice(-3).join(". ") || "Done"), error ? "bad" : "dim");
  result.scrollIntoView({ block: "nearest" });
  if (!error && verb === "pair_off") {
    priceField.value = "";
    desk.onChange();
  }
}

for (const form of byId("desk").querySelectorAll("form")) {
  onSubmit(form, ({ value: verb }) => send(verb, verb === "resume" ? {} : formValues(form)));
}
priceField.addEventListener("input", () => desk.onChange());

function describePosition(position) {
  return position ? `${position > 0 ? "Long" : "Short"} ${count(Math.abs(position))}` : "Flat";
}

function showPairOffPreview({ due, pair_off: outlook }) {
  const imbalance = outlook?.side ? `${count(outlook.imbalance)} to ${outlook.side}` : "None";
  const figures = [
    ["Imbalance", imbalance, outlook?.side ?? ""],
    ["Paired", count(outlook?.paired ?? 0), ""],
    ["Suggested price", ticks.format(outlook?.suggested_price), "amber"],
  ];
  if (!hasFloor) figures[2][0] = "Auction price";
  showFigures(byId("outlook"), outlook ? figures : figures.map(([term]) => [term, "–", "dim"]));
  priceField.placeholder = ticks.format(outlook?.suggested_price) || "Price";
  const names = { opening: "Open", close: "Close", cash_close: "Cash close" };
  setText(byId("pair-off").querySelector("button"), hasFloor ? (names[due] ?? "Pair off") : "Run the auction");
  byId("indication").hidden = due !== "opening";
}

/** Builds the form that confirms one trade's allocation. A cleared box declines that member's share. */
function exposureForm({ trade_id, side, qty, price: at, crowd }) {
  const boxes = crowd.map((name) => Object.assign(element("input"), { type: "checkbox", checked: true, value: name }));
  const words = `Trade ${trade_id}: the crowd and you ${side} ${count(qty)} at ${ticks.format(at)}`;
  const labels = boxes.map((box) => element("label", "check", box, box.value));
  const form = element("form", "", element("p", "", words), ...labels, element("button", "primary", "Confirm"));
  onSubmit(form, () => {
    send("confirm", { trade: trade_id, decline: boxes.filter((box) => !box.checked).map((box) => box.value) });
  });
  return form;
}

function showExposures(waiting) {
  for (const [id, form] of exposures) {
    if (!waiting.some((each) => each.trade_id === id)) {
      if (form.contains(document.activeElement)) desk.focus();
      form.remove();
      exposures.delete(id);
    }
  }
  for (const each of waiting.filter(({ trade_id }) => !exposures.has(trade_id))) {
    exposures.set(each.trade_id, byId("exposures").appendChild(exposureForm(each)));
  }
}

export const desk = {
  onChange() {},
  focus: () => (hasFloor ? priceField.select() : byId("pair-off").querySelector("button").focus()),

  /** Returns the typed price, at which the pair-off is previewed, or "" if it is not a valid price. */
  price() {
    const text = priceField.value.trim();
    return ticks.isValid(text) ? text : "";
  },

  clear(name) {
    symbol = name;
    for (const form of byId("desk").querySelectorAll("form")) form.reset();
    setText(result, "");
    this.show({ takes: [], exposures: [], held: [], position: 0 });
  },

  /** Shows only the parts that the symbol's rule set has, and any market maker's position. */
  showSymbol({ has_floor, position }) {
    hasFloor = has_floor;
    const title = hasFloor ? "Specialist's desk" : "Auctions";
    setText(byId("desk-title"), title);
    byId("desk-panel").ariaLabel = title;
    for (const part of byId("desk").querySelectorAll(".floor")) part.hidden = !hasFloor;
    priceField.disabled = !hasFloor;
    byId("position").hidden = !hasFloor;
    setText(byId("maker-position"), position === null ? "" : `Market maker: ${describePosition(position).toLowerCase()}`);
  },

  show(state) {
    byId("desk").hidden = Boolean(state.error);
    byId("desk-closed").hidden = !state.error;
    setText(byId("desk-closed"), state.error ?? "");
    setText(byId("position"), state.error ? "" : describePosition(state.position));
    if (state.error) return;
    showPairOffPreview(state);
    showExposures(state.exposures);
    byId("held").hidden = !state.held.length;
    held.show(state.held);
    for (const button of byId("desk").querySelectorAll("button[value]")) {
      setEnabled(button, state.takes.includes(button.value));
    }
  },
};
