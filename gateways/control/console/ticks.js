// The valid prices of the open symbol: multiples of its tick from $1 up, and of $0.0001 below that.

import { price } from "./format.js";

// Arithmetic is in whole ten-thousandths of a dollar, so that it is exact.
const DOLLAR = 10_000;
const PRICE_MAX = 200_000 * DOLLAR;
const PRICE = /^(\d{1,6}(\.\d{0,4})?|\.\d{1,4})$/;
const toUnits = (dollars) => Math.round(dollars * DOLLAR);
const toText = (units) => (units / DOLLAR).toFixed(4).replace(/0{1,2}$/, "");

let tick = "0.01";

const unitsAt = (units) => (units < DOLLAR ? 1 : toUnits(tick));

/** Returns the next valid price above `units`, or with a negative direction the next below. */
function neighbour(units, direction) {
  const size = toUnits(tick);
  if (direction < 0) {
    const below = Math.floor((units - 1) / size) * size;
    return below >= DOLLAR ? below : Math.max(1, Math.min(units, DOLLAR) - 1);
  }
  const above = units + 1 < DOLLAR ? units + 1 : Math.ceil((units + 1) / size) * size;
  return Math.min(above, Math.floor(PRICE_MAX / size) * size);
}

export const ticks = {
  show(symbol) {
    tick = symbol.tick;
  },

  /** Returns the tick at a price, in dollars. */
  sizeAt: (dollars) => unitsAt(toUnits(dollars)) / DOLLAR,
  /** Formats a price with the tick's decimals. A price between two ticks keeps all of its own. */
  format: (text) => price(text, tick),
  /** Formats a number of dollars with as many decimals as a valid price near `near` has. */
  formatNear: (dollars, near) => dollars.toFixed(near < 1 ? 4 : tick.split(".")[1].length),

  isValid(text) {
    const units = PRICE.test(text) ? toUnits(text) : 0;
    return units > 0 && units <= PRICE_MAX && units % unitsAt(units) === 0;
  },

  /** Returns the valid price that is next above or below a typed one, or null if that is no price. */
  step: (text, direction) => (PRICE.test(text) ? price(toText(neighbour(toUnits(text), direction)), tick) : null),

  /** Returns a typed offset, moved to the next multiple of the tick at `near`, or null if it is no amount. */
  stepOffset(text, direction, near) {
    if (!PRICE.test(text.replace(/^[-+]/, ""))) return null;
    const size = unitsAt(toUnits(near));
    return toText(((direction > 0 ? Math.floor : Math.ceil)(toUnits(text) / size) + direction) * size);
  },
};
