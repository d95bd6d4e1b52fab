// The symbol view's header: name, price and state, with why the quote is not firm and for how long.

import { byId, setText, showFigures } from "./dom.js";
import { change, count, price, capitalize, duration, statusOf } from "./format.js";
import { now } from "./link.js";

const KINDS = { listed: "Listed", utp: "UTP", etf: "ETF" };
let state = null;

function specialistOf({ specialist }) {
  if (specialist === "AEMI.SPECIALIST") return "built-in specialist";
  return specialist ? `specialist ${specialist}` : "no specialist";
}

export const headline = {
  clear(name) {
    state = null;
    byId("symbol").dataset.state = "firm";
    for (const id of ["terms", "last", "change", "figures", "state-name", "state-reason"]) setText(byId(id), "");
    setText(byId("name"), name);
  },

  show(symbol) {
    state = symbol.state;
    const moved = change(symbol);
    const { title, look } = statusOf(symbol);
    const rules = symbol.rules === "aemi" ? [] : ["Auto-Ex 2004"];
    const terms = [KINDS[symbol.kind], ...rules, `lot ${symbol.round_lot}`, specialistOf(symbol)];
    setText(byId("terms"), terms.join(" · "));
    setText(byId("last"), price(symbol.last));
    setText(byId("change"), `${moved.amount} (${moved.percent})`, moved.className);
    showFigures(byId("figures"), [
      ["High", price(symbol.high) || "–"],
      ["Low", price(symbol.low) || "–"],
      ["Volume", count(symbol.volume)],
    ]);
    byId("symbol").dataset.state = look;
    setText(byId("state-name"), title.toUpperCase() + (look === "non-firm" ? " · AUTO-EX OFF" : ""));
    setText(byId("state-reason"), symbol.is_listed ? state.words : "It takes only cancels");
    byId("state").title = [state.words, state.deadline?.words].filter(Boolean).join("; then ");
    document.title = `${symbol.name} ${price(symbol.last)}${look === "firm" ? "" : ` ${title}`} · AEMI`;
    this.tick();
  },

  tick() {
    const { auto_ex = true, deadline, since_ns } = state ?? {};
    let [time, words, spent] = ["", "", 1];
    if (deadline) {
      time = duration(deadline.due_ns - now());
      words = capitalize(`then ${deadline.words}`);
      spent = (now() - since_ns) / (deadline.due_ns - since_ns);
    } else if (!auto_ex) {
      [time, words] = [duration(now() - since_ns), "so far"];
    }
    setText(byId("countdown"), time);
    setText(byId("countdown-words"), words);
    byId("state").style.setProperty("--spent", `${100 * spent}%`);
  },
};
