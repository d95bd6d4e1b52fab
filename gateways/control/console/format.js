// Formats numbers, times and terms for display.

const NEW_YORK = { timeZone: "America/New_York" };
const CLOCK = new Intl.DateTimeFormat("en-GB", { ...NEW_YORK, timeStyle: "medium" });
const DAY = new Intl.DateTimeFormat("en-CA", NEW_YORK);
const COUNT = new Intl.NumberFormat("en-US");
const ESCAPES = { "\t": "\\t", "\n": "\\n", "\r": "\\r" };

export const count = (number) => COUNT.format(number);
export const size = (qty) => (qty ? count(qty) : "");
export const clock = (ns) => CLOCK.format(ns / 1e6);
export const day = (ns) => DAY.format(ns / 1e6);
export const clockWithMillis = (ns) => `${clock(ns)}.${String(Math.floor(ns / 1e6) % 1000).padStart(3, "0")}`;
export const humanize = (term) => term.replaceAll("_", " ");
export const capitalize = (text) => text.charAt(0).toUpperCase() + text.slice(1);
/** Escapes the invisible characters in a name, as `aemi explain` does. */
export const escapeName = (name) =>
  name.replace(/[\0-\x1f\x7f-\xa0\xad]/g, (char) => ESCAPES[char] ?? `\\x${char.charCodeAt(0).toString(16).padStart(2, "0")}`);
export const sideClass = (side) => (side.startsWith("buy") ? "buy" : "sell");
export const signClass = (number) => (number > 0 ? "buy" : number < 0 ? "sell" : "dim");

const decimalsOf = (text) => text.length - text.indexOf(".") - 1;
const padDecimals = (text, decimals) => text + "0".repeat(Math.max(0, decimals - decimalsOf(text)));
/** Returns the decimals of a valid price near this one: the tick's, or four under a dollar. */
const decimalsAt = (text, tick) => (text.startsWith("0.") ? 4 : decimalsOf(tick));

/** Formats a price, padded to the decimals of its symbol's tick. No digit is ever dropped. */
export const price = (text, tick = "0.01") => (text ? padDecimals(text, decimalsAt(text, tick)) : "");

/** Describes an order's peg, such as "primary peg −0.01". */
export function describePeg({ peg, offset }) {
  const amount = Number(offset) ? ` ${offset < 0 ? "−" : "+"}${offset.replace(/^[-+]/, "")}` : "";
  return `${peg} peg${amount}`;
}

export function duration(ns) {
  const seconds = Math.max(0, ns / 1e9);
  if (seconds < 60) return `${seconds.toFixed(1)} s`;
  const parts = [seconds / 3600, (seconds / 60) % 60, seconds % 60].map(Math.floor);
  const text = parts.map((part) => String(part).padStart(2, "0")).join(":");
  return text.replace(/^(00:)?0?/, "");
}

export function change(symbol) {
  const amount = Number(symbol.change);
  const sign = amount > 0 ? "+" : amount < 0 ? "−" : "";
  const percent = Math.abs((100 * amount) / (symbol.last - amount)).toFixed(2);
  const shown = padDecimals(symbol.change.replace("-", ""), decimalsAt(symbol.last, symbol.tick));
  return { amount: sign + shown, percent: `${sign}${percent}%`, className: signClass(amount) };
}

/** Returns a short title for a symbol's state, and its style: firm, non-firm, halted or shut. */
export function statusOf({ state, is_listed }) {
  if (!is_listed) return { title: "Delisted", look: "shut" };
  if (state.auto_ex) return { title: "Firm", look: "firm" };
  if (state.phase === "open") return { title: "Not firm", look: "non-firm" };
  if (state.phase === "halted") return { title: "Halted", look: "halted" };
  return { title: state.phase === "closed" ? "Closed" : "Pre-open", look: "shut" };
}
