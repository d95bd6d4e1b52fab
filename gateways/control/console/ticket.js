// The order ticket.

import { byId, formValues, onSubmit, setText } from "./dom.js";
import { sideClass } from "./format.js";
import { command, link } from "./link.js";

const form = byId("ticket");
const fields = form.elements;
const result = form.querySelector("output");
let symbol = "";
let isSending = false;

function describe() {
  const { qty = "", price, stop } = formValues(form);
  const side = fields.side.selectedOptions[0].text;
  const terms = [price ? `at ${price}` : "at the market", stop && `stop ${stop}`].filter(Boolean);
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
    fields.price.value = fields.stop.value = "";
    setText(result, "");
    describe();
  },

  show({ round_lot }) {
    fields.qty.title = `A round lot is ${round_lot}`;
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
