// The order ticket.

import { byId, formValues, onSubmit, setText } from "./dom.js";
import { capitalize, describePeg, sideClass } from "./format.js";
import { command, link } from "./link.js";
import { ticks } from "./ticks.js";

// The fields that only some rule sets take, with their words in the ticket's summary.
const TERMS = { stop: "stop", display: "reserve", peg: "peg", min_qty: "minimum", post_only: "post-only" };
const DIRECTIONS = { ArrowUp: 1, ArrowDown: -1 };

const form = byId("ticket");
const fields = form.elements;
const result = form.querySelector("output");
let symbol = "";
let last = "";
let isSending = false;

/** Shows or hides a field. A hidden field is disabled, so that its value is not sent. */
function offerField(field, isOffered) {
  field.closest("label").hidden = field.disabled = !isOffered;
}

/** Shows only these options of a list. If the chosen one is not among them, chooses the first. */
function offerOptions(select, values) {
  for (const option of select.options) option.hidden = option.disabled = !values.includes(option.value);
  if (select.selectedOptions[0].disabled) select.selectedIndex = 0;
}

/** Steps the price in a field by one tick. An empty limit or stop starts from the last sale. */
function stepPrice(event) {
  const [field, direction] = [event.target, DIRECTIONS[event.key]];
  if (!direction || !last) return;
  event.preventDefault();
  const text = field.value.trim();
  const stepped = field === fields.offset ? ticks.stepOffset(text || "0", direction, last) : ticks.step(text || last, direction);
  field.value = stepped ?? field.value;
  describe();
}

/** Enables the fields that depend on others, and puts the order in words on the button. */
function describe() {
  offerField(fields.expires, fields.tif.value === "gtd");
  const isPegged = !fields.peg.disabled && Boolean(fields.peg.value);
  fields.offset.disabled = !isPegged;
  fields.price.placeholder = isPegged ? "None" : "Market";
  const { qty = "", price, stop, peg, offset, post_only, min_qty, display } = formValues(form);
  const side = fields.side.selectedOptions[0].text;
  const pricing = peg ? [describePeg({ peg, offset }), price && `limit ${price}`] : [price ? `at ${price}` : "at the market"];
  const terms = [...pricing, stop && `stop ${stop}`, display && `showing ${display}`, post_only && "post-only", min_qty && `minimum ${min_qty}`].filter(Boolean);
  setText(byId("send"), `${side} ${qty} ${symbol} ${terms.join(", ")}`, sideClass(fields.side.value));
}

async function send() {
  if (isSending) return;
  const { id: name = `W${Date.now().toString(36).toUpperCase()}`, ...keys } = formValues(form);
  isSending = true;
  const answer = await command("order", { ...keys, name, symbol });
  isSending = false;
  ticket.report(answer, name, keys.by);
  if (!answer.error) fields.id.value = "";
}

form.addEventListener("input", describe);
for (const field of [fields.price, fields.stop, fields.offset]) field.addEventListener("keydown", stepPrice);
fields.by.addEventListener("input", () => {
  sessionStorage.setItem("by", fields.by.value);
  ticket.onMemberChange();
});
onSubmit(form, send);

export const ticket = {
  onMemberChange() {},
  /** Returns the member who sends the order: the token's, or whichever the operator has typed. */
  member: () => link.me.member ?? fields.by.value.trim(),

  clear(name) {
    symbol = name;
    fields.by.value = link.me.member ?? sessionStorage.getItem("by") ?? "ME";
    fields.by.readOnly = Boolean(link.me.member);
    last = fields.price.value = fields.stop.value = fields.offset.value = fields.display.value = "";
    setText(result, "");
    describe();
  },

  /** Offers only what the symbol's rule set takes. */
  show(view) {
    const { round_lot, tick, has_floor, order_types, tifs, order_terms } = view;
    last = view.last;
    fields.qty.title = `A round lot is ${round_lot}`;
    fields.price.title = fields.stop.title = `The tick is ${tick}. ↑ and ↓ step by it.`;
    offerOptions(fields.type, order_types);
    offerOptions(fields.tif, tifs);
    for (const key in TERMS) offerField(fields[key], order_terms.includes(key));
    fields.offset.closest("label").hidden = fields.peg.disabled;
    const names = { ...TERMS, display: has_floor ? "reserve" : "iceberg" };
    const offered = Object.keys(names).filter((key) => order_terms.includes(key));
    setText(byId("more-terms"), capitalize([...offered.map((key) => names[key]), "type"].join(", ")));
    describe();
  },

  begin(side) {
    fields.side.value = side;
    describe();
    fields.qty.select();
  },

  setPrice(price) {
    fields.price.value = price;
    describe();
    fields.price.select();
  },

  /** Shows a command's refusal, or else the last event of the order with this name and member. */
  report({ error, events }, name, member) {
    const own = events?.findLast(({ order }) => order && order.name === name && order.member === member);
    setText(result, error ?? own?.words ?? "Accepted", error ? "bad" : "dim");
  },
};
