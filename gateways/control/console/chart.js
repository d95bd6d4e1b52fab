// The price chart: the last sale as a stepped line, over the volume. Clicking explains a trade.

import { byId, setText } from "./dom.js";
import { explain } from "./explanation.js";
import { clock, count, humanize } from "./format.js";
import { now, request } from "./link.js";
import { ticks } from "./ticks.js";

const TRADES_MAX = 5000;
const REDRAW_MS = 500;
const AXIS = { right: 58, bottom: 20 };
const BAR_WIDTH = 5;
const TIME_STEPS_S = [5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 28800, 86400];
const AUTOMATIC = ["regular", "sweep", "cross"];

const canvas = byId("chart");
const context = canvas.getContext("2d");
const style = getComputedStyle(document.documentElement);
const colour = (name) => style.getPropertyValue(`--${name}`);
const spans = [...byId("spans").children];

let symbol = "";
let trades = new Map();
let spanNs = 0;
let drawnAt = 0;
let pointerX = null;
let hovered = null;

function chooseSpan(chosen) {
  spanNs = chosen.value * 1e9;
  for (const button of spans) button.setAttribute("aria-pressed", button === chosen);
  draw();
}

function movePointer(x) {
  pointerX = x;
  draw();
}

for (const button of spans) button.addEventListener("click", () => chooseSpan(button));
canvas.addEventListener("pointermove", (event) => movePointer(event.offsetX));
canvas.addEventListener("pointerleave", () => movePointer(null));
canvas.addEventListener("click", () => hovered && explain(hovered.trade_id));
new ResizeObserver(draw).observe(canvas);
chooseSpan(spans.at(-1));

function draw() {
  drawnAt = performance.now();
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  if (!width) return;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = `11px ${style.fontFamily}`;
  context.textBaseline = "middle";
  const all = [...trades.values()].filter((trade) => trade.qty).sort((a, b) => a.trade_id - b.trade_id);
  hovered = null;
  if (all.length) {
    const frame = frameFor(all, width - AXIS.right, height - AXIS.bottom);
    drawAxes(frame);
    drawVolume(frame);
    drawPrices(frame);
    if (pointerX !== null) drawPointer(frame);
  } else {
    drawText("No trade yet today", width / 2, height / 2, "center");
  }
  const kind = hovered && hovered.condition !== "regular" ? `, ${humanize(hovered.condition)}` : "";
  setText(byId("pointed"), hovered ? `${clock(hovered.time_ns)}  ${count(hovered.qty)} at ${ticks.format(hovered.price)}${kind}` : "");
}

/** Returns the trades in view, plus the one before them, and the x and y scales. */
function frameFor(all, width, height) {
  const end = Math.max(now(), all.at(-1).time_ns);
  const start = end - (spanNs || Math.max(15e9, 1.02 * (end - all[0].time_ns)));
  const shown = all.slice(Math.max(0, all.findLastIndex((trade) => trade.time_ns < start)));
  const prices = shown.map((trade) => Number(trade.price));
  const [least, most] = [Math.min(...prices), Math.max(...prices)];
  const tick = ticks.sizeAt(least);
  const range = Math.max(most - least, 4 * tick);
  // The range is padded more at the bottom, to leave space for the volume bars.
  const [low, high] = [(least + most) / 2 - 0.85 * range, (least + most) / 2 + 0.62 * range];
  const x = (ns) => (width * (ns - start)) / (end - start);
  const y = (at) => (height * (high - at)) / (high - low);
  return { shown, width, height, start, end, low, high, tick, leastPrice: least, x, y };
}

function drawAxes({ shown, width, height, start, end, low, high, tick, leastPrice, x, y }) {
  // The lines are a round number of ticks apart, so that each is at a valid price.
  const leastTicks = Math.max(1, ((high - low) * 30) / height / tick);
  const power = 10 ** Math.floor(Math.log10(leastTicks) + 1e-9);
  const step = tick * power * [1, 2, 5, 10].find((factor) => factor * power >= leastTicks - 1e-9);
  for (let at = Math.ceil(Math.max(0, low) / step) * step; at < high; at += step) {
    drawLine(0, y(at), width, y(at), colour("raised"));
    const isClear = y(at) > 7 && Math.abs(y(at) - y(shown.at(-1).price)) > 14;
    if (isClear) drawText(ticks.formatNear(at, leastPrice), width + 6, y(at));
  }
  const stepNs = 1e9 * (TIME_STEPS_S.find((each) => x(start + each * 1e9) >= 80) ?? (end - start) / 4e9);
  for (let ns = Math.ceil(start / stepNs) * stepNs; ns < end; ns += stepNs) {
    drawLine(x(ns), 0, x(ns), height, colour("raised"));
    if (x(ns) > 26) drawText(clock(ns + 1e6).slice(0, stepNs < 60e9 ? 8 : 5), x(ns), height + 11, "center");
  }
  drawLine(0, height, width, height, colour("line"));
  drawLine(width, 0, width, height, colour("line"));
}

function drawVolume({ shown, width, height, start, end, x }) {
  const barNs = ((end - start) * BAR_WIDTH) / width;
  const bars = new Map();
  for (const { time_ns, qty } of shown.filter((trade) => trade.time_ns >= start)) {
    const bar = Math.floor((time_ns - shown[0].time_ns) / barNs);
    bars.set(bar, (bars.get(bar) ?? 0) + qty);
  }
  const largest = Math.max(...bars.values());
  context.fillStyle = colour("edge");
  for (const [bar, qty] of bars) {
    const tall = Math.max(1, (0.18 * height * qty) / largest);
    context.fillRect(x(shown[0].time_ns + bar * barNs) - BAR_WIDTH / 2, height - tall, BAR_WIDTH - 1.5, tall);
  }
}

function drawPrices({ shown, width, height, x, y }) {
  const path = new Path2D();
  let level = y(shown[0].price);
  for (const trade of shown) {
    path.lineTo(x(trade.time_ns), level);
    path.lineTo(x(trade.time_ns), (level = y(trade.price)));
  }
  path.lineTo(width, level);
  context.strokeStyle = colour("accent");
  context.lineWidth = 1.5;
  context.stroke(path);
  path.lineTo(width, height);
  path.lineTo(x(shown[0].time_ns), height);
  context.fillStyle = context.createLinearGradient(0, 0, 0, height);
  context.fillStyle.addColorStop(0, `${colour("accent")}30`);
  context.fillStyle.addColorStop(1, `${colour("accent")}00`);
  context.fill(path);
  for (const trade of shown.filter(({ condition }) => !AUTOMATIC.includes(condition))) {
    drawDot(x(trade.time_ns), y(trade.price), colour("amber"));
  }
  context.fillStyle = colour("accent");
  context.fillRect(width, level - 8, AXIS.right, 16);
  drawText(ticks.format(shown.at(-1).price), width + 6, level + 0.5, "left", colour("page"));
}

function drawPointer({ shown, height, x, y }) {
  const distance = (trade) => Math.abs(x(trade.time_ns) - pointerX);
  hovered = shown.reduce((best, trade) => (distance(trade) <= distance(best) ? trade : best));
  drawLine(x(hovered.time_ns), 0, x(hovered.time_ns), height, colour("edge"));
  drawDot(x(hovered.time_ns), y(hovered.price), colour("text"));
}

function drawLine(left, top, right, bottom, fill) {
  context.fillStyle = fill;
  context.fillRect(Math.round(left), Math.round(top), right - left || 1, bottom - top || 1);
}

function drawDot(x, y, fill) {
  context.fillStyle = fill;
  context.beginPath();
  context.arc(x, y, 3, 0, 2 * Math.PI);
  context.fill();
}

function drawText(text, x, y, align = "left", fill = colour("dim")) {
  context.fillStyle = fill;
  context.textAlign = align;
  context.fillText(text, x, y);
}

export const chart = {
  async load(name) {
    symbol = name;
    trades = new Map();
    draw();
    const history = await request(`trades?limit=1000&symbol=${encodeURIComponent(name)}`);
    if (name === symbol && history.trades?.length) this.add(history.trades);
  },

  /** Merges in the latest trades, newest first. An empty list means that a new day has begun. */
  add(latest) {
    if (!latest.length) trades.clear();
    for (const trade of latest) trades.set(trade.trade_id, trade);
    if (trades.size > TRADES_MAX) {
      trades = new Map([...trades].sort(([a], [b]) => b - a).slice(0, 0.9 * TRADES_MAX));
    }
    draw();
  },

  tick() {
    if (performance.now() - drawnAt > REDRAW_MS) draw();
  },
};
