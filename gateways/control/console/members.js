// The members view: members, away markets, and a command line.

import { byId, onSubmit } from "./dom.js";
import { capitalize } from "./format.js";
import { command, link, now, watch } from "./link.js";
import { addLine } from "./log.js";
import { Pager } from "./pager.js";
import { Table } from "./table.js";

const ROLES = { off_floor: "Off-floor", broker: "Floor Broker", trader: "Registered Trader", specialist: "Specialist" };
const line = byId("command").elements.line;
const operatorButtons = (...buttons) => ({ buttons: link.me.member ? [] : buttons });

const memberTable = new Table(byId("member-list"), {
  columns: [["Member", "name"], "Role", "FIX", ["Credentials", "wide"], ""],
  key: (member) => member.name,
  cells: (member) => [
    { text: member.name + (member.is_killed ? " (killed)" : ""), className: member.is_killed ? "bad strong" : "strong" },
    ROLES[member.role],
    member.is_logged_on ? { text: "Logged on", className: "tag good" } : { text: "–", className: "dim" },
    { text: capitalize(member.credentials.join(", ")) || "None", className: "dim" },
    operatorButtons(member.is_killed ? "Reinstate" : "Kill…"),
  ],
  // A kill cancels orders for good, so its button only fills in the command line.
  onButton: ({ name, is_killed }) => (is_killed ? send("kill", { name, off: true }) : prefillCommand(`kill ${name}`)),
  empty: "No member to show",
});

const marketTable = new Table(byId("market-list"), {
  columns: [["Market", "name"], "Status", "Answers", ["Latency", "number"], ["ISO timer", "number"], ["", "wide number"]],
  key: (market) => market.name,
  cells: (market) => [
    { text: market.name, className: "strong" },
    market.failed ? { text: "Failed", className: "tag bad" } : { text: "Protected", className: "tag good" },
    market.respond === "fix" ? "Over FIX" : market.respond ? `Stub: ${market.respond}` : "",
    market.latency_s === null ? "" : `${Math.round(market.latency_s * 1000)} ms`,
    `${market.expiration_delay_s} s`,
    operatorButtons(market.failed ? "Protect again" : "Declare failed"),
  ],
  onButton: ({ name, failed }) => send("away_status", { name, failed: !failed }),
  empty: "No away market",
});

const pager = new Pager("members", memberTable, updateWatch);

function prefillCommand(text) {
  line.value = text;
  line.focus();
}

/** Sends a command, logs its answer, and returns whether it was accepted. */
async function send(verb, keys) {
  const { error, events = [], token } = await command(verb, keys);
  const lines = error ? [error] : events.map((event) => event.words);
  if (token) lines.push(`Its token, which is shown only now: ${token}`);
  for (const words of lines.reverse()) addLine(byId("answers"), now(), words, error ? "bad" : "");
  const formatted = Object.entries(keys).map(([key, value]) => (key === "name" ? value : `${key}=${key === "password" ? "********" : value}`));
  addLine(byId("answers"), now(), `${[verb, ...formatted].join(" ")}: ${error ? "refused" : "accepted"}`, "strong");
  return !error;
}

onSubmit(byId("command"), async () => {
  const [verb, ...words] = line.value.trim().replace(/\s*([=,])\s*/g, "$1").split(/\s+/);
  const pairs = words.map((word, place) => {
    const [key, ...value] = word.split("=");
    return value.length || place ? [key.toLowerCase(), value.join("=")] : ["name", word];
  });
  if (await send(verb.toLowerCase(), Object.fromEntries(pairs))) line.value = "";
});

function updateWatch() {
  watch({ members: pager.query(), markets: {} });
}

export const members = {
  keys: { ...pager.keys(), l: () => memberTable.focus(), c: () => line.focus() },
  open: updateWatch,
  onSample(sample) {
    if (sample.markets) marketTable.show(sample.markets.markets);
    if (sample.members) {
      memberTable.show(sample.members.members);
      pager.show(sample.members.total);
    }
  },
};
