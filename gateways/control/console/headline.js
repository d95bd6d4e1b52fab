// The symbol view's header: name, price and state, with why the quote is not firm and for how long.

import { byId, setText, showFigures } from "./dom.js";
import { change, count, capitalize, duration, statusOf } from "./format.js";
import { now } from "./link.js";
import { ticks } from "./ticks.js";

const KINDS = { listed: "Listed", utp: "UTP", etf: "ETF" };
const RULE_SETS = { aemi: "AEMI", autoex2004: "Auto-Ex 2004", price_time: "Price-time" };
let state = null;

/** Names the symbol's specialist or, where there is no floor, its market maker. */
function makerOf({ has_floor, specialist, market_maker }) {
  const [title, name] = has_floor ? ["specialist", specialist] : ["market maker", market_maker];
  if (name === "AEMI.SPECIALIST") return `built-in ${title}`;
  return name ? `${title} ${name}` : `no ${title}`;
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
    const tick = symbol.tick === "0.01" ? [] : [`tick ${symbol.tick}`];
    const terms = [KINDS[symbol.kind], RULE_SETS[symbol.rules], `lot ${symbol.round_lot}`, ...tick, makerOf(symbol)];
    setText(byId("terms"), terms.join(" · "));
    byId("terms").title = byId("terms").textContent;
    setText(byId("last"), ticks.format(symbol.last));
    setText(byId("change"), `${moved.amount} (${moved.percent})`, moved.className);
    showFigures(byId("figures"), [
      ["High", ticks.format(symbol.high) || "–"],
      ["Low", ticks.format(symbol.low) || "–"],
      ["Volume", count(symbol.volume)],
    ]);
    byId("symbol").dataset.state = look;
    setText(byId("state-name"), title.toUpperCase() + (look === "non-firm" && symbol.has_floor ? " · AUTO-EX OFF" : ""));
    setText(byId("state-reason"), symbol.is_listed ? state.words : "It takes only cancels");
    byId("state").title = [state.words, state.deadline?.words].filter(Boolean).join("; then ");
    document.title = `${symbol.name} ${ticks.format(symbol.last)}${look === "firm" ? "" : ` ${title}`} · AEMI`;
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
