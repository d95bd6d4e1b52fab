// The connection to the exchange: the token, HTTP requests, the WebSocket stream and the exchange's time.

const RETRY_MS = [250, 500, 1000, 2000];
// Reconnect after this long with no sample. Samples come several times a second, unless the exchange is very busy.
const SILENCE_TIMEOUT_MS = 15_000;
const REQUEST_TIMEOUT_MS = 30_000;

export const link = {
  me: null,
  speed: 1,
  onSample(sample) {},
  onConnection(isUp) {},
  onSignedOut(why) {},
};

let token = sessionStorage.getItem("token") ?? "";
let socket = null;
let asked = 0;
let failures = 0;
let timer = 0;
let lastTime = { ns: 0, at: 0 };

export const hasToken = () => token !== "";
export const now = () => lastTime.ns + (socket ? (performance.now() - lastTime.at) * 1e6 * link.speed : 0);

/** Parses JSON, reading `volume` as a BigInt if it is too large for a Number to hold exactly. */
const parse = (text) =>
  JSON.parse(text, (key, value, raw) =>
    key === "volume" && !Number.isSafeInteger(value) && raw?.source ? BigInt(raw.source) : value,
  );

const tokenBytes = () => [...new TextEncoder().encode(token)];

/** Calls the API and returns the response's body plus its `status`. A failure sets `error`; it never throws. */
export async function request(path, body) {
  const headers = { Authorization: `Bearer ${String.fromCharCode(...tokenBytes())}` };
  const post = body && { method: "POST", body: JSON.stringify(body) };
  try {
    const signal = AbortSignal.timeout(REQUEST_TIMEOUT_MS);
    const response = await fetch(`api/${path}`, { headers, signal, ...post });
    return { ...(parse(await response.text())), status: response.status };
  } catch {
    const caveat = body ? ", so the command may or may not have taken effect" : "";
    return { error: `The exchange did not answer${caveat}`, status: 0 };
  }
}

export const command = (verb, keys) => request("commands", { ...keys, command: verb });

export function signIn(given = token) {
  token = given;
  failures = 0;
  return connect();
}

export function signOut(why = "") {
  disconnect();
  token = "";
  link.me = null;
  sessionStorage.removeItem("token");
  link.onSignedOut(why);
}

/** Replaces the set of watched views. The exchange then sends each of them afresh. */
export function watch(views) {
  if (socket?.readyState === WebSocket.OPEN) {
    asked += 1;
    socket.send(JSON.stringify(views));
  }
}

async function connect() {
  disconnect();
  const tried = token;
  // A browser is not told why a WebSocket is refused, so the token is tried here first.
  const me = await request("me");
  if (tried !== token) return;
  if (me.status === 401) return signOut("That token is wrong, or no longer valid");
  if (me.status === 403) return signOut(me.error);
  if (me.error) return retry();
  disconnect();
  token = me.token ?? token;
  sessionStorage.setItem("token", token);
  link.me = me;
  const hex = tokenBytes().map((byte) => byte.toString(16).padStart(2, "0"));
  const address = new URL("api/stream", location.href.replace(/^http/, "ws"));
  socket = new WebSocket(address, ["aemi", `bearer.${hex.join("")}`]);
  lastTime = { ns: me.time_ns, at: performance.now() };
  asked = 0;
  timer = setTimeout(retry, SILENCE_TIMEOUT_MS);
  socket.onclose = retry;
  socket.onmessage = ({ data }) => handleSample(parse(data));
  socket.onopen = () => {
    failures = 0;
    link.onConnection(true);
  };
}

function handleSample(sample) {
  clearTimeout(timer);
  timer = setTimeout(retry, SILENCE_TIMEOUT_MS);
  lastTime = { ns: sample.time_ns, at: performance.now() };
  link.speed = sample.speed;
  // A sample for an earlier request may show another symbol or page. Keep only its events, which are not resent.
  link.onSample(sample.asked === asked ? sample : { events: sample.events });
}

function retry() {
  disconnect();
  link.onConnection(false);
  timer = setTimeout(connect, RETRY_MS[Math.min(failures++, RETRY_MS.length - 1)]);
}

function disconnect() {
  clearTimeout(timer);
  if (socket) {
    socket.onclose = socket.onmessage = socket.onopen = null;
    socket.close();
    socket = null;
  }
}
