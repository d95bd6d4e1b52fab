// The FIX connections, the latest messages of one of them, and the fields of one of those.

import { byId, element, setText } from "./dom.js";
import { clock, count, instant, sentence, spoken } from "./format.js";
import { link, watch } from "./link.js";
import { Pager } from "./pager.js";
import { Table } from "./table.js";

const LOOKS = { logged_on: "good", refused: "bad", ended: "dim", connecting: "" };
const hideHeartbeats = byId("hide-heartbeats");
const keyOf = (message) => `${message.direction} ${message.id}`;

let list = [];
let chosen = 0;
let messages = [];
// Until the user picks one, the fields shown are those of the latest refusal, or the latest message.
let picked = null;

const connectionTable = new Table(byId("connections"), {
  columns: [["SenderCompID", "name"], "Status", "Version", "From", "Opened", ["Next in", "number"], ["Next out", "number"], ["Why it ended", "wide"]],
  key: (session) => session.id,
  rowClass: (session) => (session.id === chosen ? "chosen" : ""),
  cells: (session) => [
    { text: session.member, className: "strong" },
    { text: sentence(spoken(session.status)), className: `tag ${LOOKS[session.status]}` },
    session.version,
    { text: session.peer, className: "dim" },
    { text: clock(session.opened_ns), className: "dim" },
    count(session.next_in),
    count(session.next_out),
    { text: session.cause, className: session.status === "refused" ? "bad" : "dim" },
  ],
  onOpen: (session) => choose(session.id),
  followsFocus: true,
});

const messageTable = new Table(byId("messages"), {
  columns: ["Real time", "", ["No.", "number"], ["Type", "name"], ["About", "wide"]],
  key: keyOf,
  rowClass: (message) => (keyOf(message) === keyOf(current()) ? "chosen" : ""),
  cells: (message) => [
    { text: instant(message.time_ns), className: "dim" },
    { text: message.direction === "in" ? "In" : "Out", className: message.direction === "in" ? "" : "dim" },
    { text: message.fields.find(({ tag }) => tag === 34)?.value.slice(0, 10) ?? "", className: "dim" },
    { text: message.type, className: message.is_refusal ? "bad" : "" },
    { text: message.words, className: message.is_refusal ? "bad" : "" },
  ],
  onOpen(message) {
    picked = message;
    showMessages();
  },
  followsFocus: true,
  steadies: true,
});

const fieldTable = new Table(byId("fields"), {
  columns: [["Tag", "number"], "Name", ["Value", "wrap"]],
  cells: ({ tag, name, value, meaning }) => [
    { text: String(tag), className: "dim" },
    name ?? "",
    { text: [value, meaning], draw: () => [value, element("span", "dim", meaning ? ` ${meaning}` : "")] },
  ],
});

const pager = new Pager("sessions", connectionTable, rewatch);
hideHeartbeats.addEventListener("change", showMessages);

function current() {
  return picked ?? messages.find((message) => message.is_refusal) ?? messages[0];
}

function showMessages() {
  const shown = messages.filter(({ type }) => !hideHeartbeats.checked || type !== "Heartbeat");
  messageTable.show(shown);
  fieldTable.show(current()?.fields ?? []);
}

function showConversation({ session, messages: latest = [], error }) {
  const cause = error ?? session?.cause ?? "";
  const isRefused = session?.status === "refused";
  messages = latest;
  setText(byId("messages-title"), session ? `Messages of ${session.member}` : "Messages");
  setText(byId("cause"), isRefused ? `Logon refused: ${cause}` : cause, isRefused ? "bad" : "dim");
  byId("cause").hidden = !cause;
  showMessages();
}

function choose(id) {
  chosen = id;
  picked = null;
  connectionTable.show(list);
  showConversation({});
  rewatch();
}

function rewatch() {
  watch({ sessions: pager.query(), ...(chosen && { session: { id: chosen } }) });
}

export const sessions = {
  keys: { ...pager.keys(), l: () => connectionTable.focus(), m: () => messageTable.focus() },
  open: rewatch,
  hear(sample) {
    if (sample.session) showConversation(sample.session);
    if (sample.sessions) {
      list = sample.sessions.sessions;
      connectionTable.show(list, `No connection to show. Log on with TargetCompID ${link.me.comp_id}.`);
      pager.show(sample.sessions.total);
      if (!chosen && list.length) choose(list[0].id);
    }
  },
};
