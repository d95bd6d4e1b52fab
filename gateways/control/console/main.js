// The console's entry point: signing in, the top bar, and routing to a view.

import { byId, onSubmit, setText } from "./dom.js";
import "./finder.js";
import { clock, day, humanize } from "./format.js";
import { hasToken, link, now, signIn, signOut, watch } from "./link.js";
import { market } from "./market.js";
import { members } from "./members.js";
import { sessions } from "./sessions.js";
import { listenForKeys } from "./shortcuts.js";
import { symbol } from "./symbol.js";

const VIEWS = { market, symbol, sessions, members };
const TICK_MS = 100;
const signInForm = byId("sign-in");
let view = null;

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Returns any token in the URL, and removes it from the URL and the browser's history. */
function takeToken() {
  const [, token] = location.hash.match(/^#token=(.+)/) ?? [];
  if (token) history.replaceState(null, "", location.pathname);
  return token && decoded(token);
}

function route() {
  const [wanted, ...rest] = decoded(location.hash.slice(1)).split("/");
  const name = Object.hasOwn(VIEWS, wanted) ? wanted : "market";
  for (const each in VIEWS) byId(each).hidden = each !== name;
  for (const tab of document.querySelectorAll("#bar nav a")) {
    tab.ariaCurrent = tab.dataset.view === name ? "page" : null;
  }
  byId("no-symbol").hidden = true;
  document.title = "AEMI";
  view = VIEWS[name];
  view.open(rest.join("/"));
  // Watch nothing while the tab is hidden or no symbol is chosen, so the exchange builds no views for it.
  if (document.hidden || location.hash === "#symbol") watch({});
}

function tick() {
  if (!view) return;
  setText(byId("clock"), `${day(now())} ${clock(now())} ET${link.speed === 1 ? "" : ` ×${link.speed}`}`);
  view.tick?.();
}

link.onSample = (sample) => view.onSample(sample);

link.onConnection = (isUp) => {
  signInForm.hidden = true;
  byId("console").hidden = false;
  byId("lost").hidden = isUp;
  setText(byId("connection"), isUp ? "Live" : "Offline", isUp ? "good" : "bad");
  if (isUp) {
    const { member, role } = link.me;
    setText(byId("holder"), member ? `${member}, ${humanize(role)}` : "Operator");
    route();
  }
};

link.onSignedOut = (why) => {
  // Reload the page, so that the next user sees none of this one's data.
  if (view) {
    sessionStorage.setItem("why", why);
    location.reload();
    return;
  }
  byId("console").hidden = true;
  signInForm.hidden = false;
  setText(signInForm.querySelector("output"), why);
  signInForm.elements.token.select();
};

addEventListener("hashchange", () => {
  if (location.hash.startsWith("#token=")) location.reload();
  else if (view) route();
});
document.addEventListener("visibilitychange", () => view && route());
onSubmit(signInForm, () => signIn(signInForm.elements.token.value.trim()));
byId("sign-out").addEventListener("click", () => signOut());
listenForKeys(() => view?.keys);
setInterval(tick, TICK_MS);

const given = takeToken();
if (given || hasToken()) signIn(given);
else signOut(sessionStorage.getItem("why") ?? "");
sessionStorage.removeItem("why");
