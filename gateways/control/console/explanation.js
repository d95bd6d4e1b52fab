// The dialog that explains a trade: which orders received shares, and by which rule.

import { byId, element, setText } from "./dom.js";
import { count, clockWithMillis, capitalize, humanize, escapeName } from "./format.js";
import { link, request } from "./link.js";

const ROLES = { off_floor: "off-floor", broker: "Floor Broker", trader: "Registered Trader" };

export async function explain(id) {
  const trade = await request(`trades/${id}`);
  setText(byId("trade-title"), trade.error ? `Trade ${id}` : `Trade ${id} at ${clockWithMillis(trade.time_ns)}`);
  setText(byId("trade-words"), trade.error ?? trade.words);
  byId("trade-sides").replaceChildren(...(trade.qty ? ["buy", "sell"] : []).map((each) => sideSection(trade, each)));
  setText(byId("trade-note"), trade.qty ? note(trade) : "");
  if (!byId("explanation").open) byId("explanation").showModal();
}

function sideSection(trade, name) {
  const line = (who, qty, why) => {
    const bar = element("div", `share ${name}`);
    bar.style.setProperty("--part", `${(100 * qty) / trade.qty}%`);
    return element("li", "", who, element("span", "strong", count(qty)), bar, element("span", "", why));
  };
  const lines = trade.shares
    .filter((share) => share.side === name)
    .map((share) => line(ownerLabel(share), share.qty, capitalize(share.why)));
  if (trade.others[name] > 0) {
    const [who, why] = link.me.member
      ? ["Others", "Other members' parts are not disclosed (Rule 174-AEMI)"]
      : ["The crowd", "The exposure, which is not allocated yet (Rule 128B-AEMI)"];
    lines.push(line(element("span", "dim", who), trade.others[name], why));
  }
  const title = element("h3", "", element("span", name, name === "buy" ? "Bought" : "Sold"));
  return element("section", "", title, element("ul", "", ...lines));
}

function ownerLabel({ member, role, order, type }) {
  const what = order === null ? (type === "quote" ? "quote" : "own account") : `order ${escapeName(order)}`;
  const about = element("span", "dim", ` ${ROLES[role] ?? humanize(role)}, ${what}`);
  return element("span", "", element("span", "strong", member), about);
}

function note(trade) {
  if (trade.awaits_confirmation) return "The specialist has yet to confirm the allocation.";
  const more = `Who stood at that price and got nothing: aemi explain --trade ${trade.trade_id}`;
  return link.me.member ? "" : more;
}
