// The link to the exchange: the token, requests, the stream, and the exchange's time.

const RETRY_MS = [250, 500, 1000, 2000];
// The exchange speaks several times a second, unless it is very busy.
const SILENCE_MS = 15_000;
const PATIENCE_MS = 30_000;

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
let stamp = { ns: 0, at: 0 };

export const hasToken = () => token !== "";
export const now = () => stamp.ns + (socket ? (performance.now() - stamp.at) * 1e6 * link.speed : 0);

/** A day's volume can be beyond what a number holds exactly, so it is then read as a BigInt. */
const parse = (text) =>
  JSON.parse(text, (key, value, raw) =>
    key === "volume" && !Number.isSafeInteger(value) && raw?.source ? BigInt(raw.source) : value,
  );

const tokenBytes = () => [...new TextEncoder().encode(token)];

/** The answer's body, with its `status`. A failure has an `error`, and never throws. */
export async function request(path, body) {
  const headers = { Authorization: `Bearer ${String.fromCharCode(...tokenBytes())}` };
  const post = body && { method: "POST", body: JSON.stringify(body) };
  try {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    const response = await fetch(`api/${path}`, { headers, signal, ...post });
    return { ...(parse(await response.text())), status: response.status };
  } catch {
    const doubt = body ? ", so the command may or may not have taken effect" : "";
    return { error: `The exchange did not answer${doubt}`, status: 0 };
  }
}

export const command = (verb, keys) => request("commands", { ...keys, command: verb });

export function signIn(given = token) {
  token = given;
  failures = 0;
  return connect();
}

export function signOut(why = "") {
  hangUp();
  token = "";
  link.me = null;
  sessionStorage.removeItem("token");
  link.onSignedOut(why);
}

/** Replaces all that is watched. Every view in it is then sent anew. */
export function watch(views) {
  if (socket?.readyState === WebSocket.OPEN) {
    asked += 1;
    socket.send(JSON.stringify(views));
  }
}

async function connect() {
  hangUp();
  const tried = token;
  // A browser is not told why a WebSocket is refused, so the token is tried here first.
  const me = await request("me");
  if (tried !== token) return;
  if (me.status === 401) return signOut("That token is wrong, or no longer valid");
  if (me.status === 403) return signOut(me.error);
  if (me.error) return retry();
  hangUp();
  token = me.token ?? token;
  sessionStorage.setItem("token", token);
  link.me = me;
  const hex = tokenBytes().map((byte) => byte.toString(16).padStart(2, "0"));
  const address = new URL("api/stream", location.href.replace(/^http/, "ws"));
  socket = new WebSocket(address, ["aemi", `bearer.${hex.join("")}`]);
  stamp = { ns: me.time_ns, at: performance.now() };
  asked = 0;
  timer = setTimeout(retry, SILENCE_MS);
  socket.onclose = retry;
  socket.onmessage = ({ data }) => hear(parse(data));
  socket.onopen = () => {
    failures = 0;
    link.onConnection(true);
  };
}

function hear(sample) {
  clearTimeout(timer);
  timer = setTimeout(retry, SILENCE_MS);
  stamp = { ns: sample.time_ns, at: performance.now() };
  link.speed = sample.speed;
  // What answers an earlier question is about another symbol or page. Its events are not sent again.
  link.onSample(sample.asked === asked ? sample : { events: sample.events });
}

function retry() {
  hangUp();
  link.onConnection(false);
  timer = setTimeout(connect, RETRY_MS[Math.min(failures++, RETRY_MS.length - 1)]);
}

function hangUp() {
  clearTimeout(timer);
  if (socket) {
    socket.onclose = socket.onmessage = socket.onopen = null;
    socket.close();
    socket = null;
  }
}
