// Loss, rate and deadline bypasses over time.

import { say, surface, withPrefix } from "./common.js";

/** @typedef {Record<"packets" | "lost" | "damaged" | "bytes" | "bypasses", number>} Counts */
/** @typedef {{totals: Counts, seconds_a_bar: number, bars: Counts[]}} Plots */

/**
 * @param {number} value
 * @returns {number} the least of 1, 2, 5, 10, 20 and so on that is no less
 */
function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * ([1, 2, 5].find((step) => step * decade >= value) || 10);
}

/**
 * @param {string} id
 * @param {number[]} values NaN where there is nothing to measure.
 * @param {{fill: string, least: number, label: (value: number) => string, span: string}} style
 * @returns {void}
 */
function draw(id, values, { fill, least, label, span }) {
  const { pen, width, height, colour } = surface(id);
  const most = roundUp(Math.max(least, ...values.filter(Number.isFinite)));
  const [top, floor, step] = [16, height - 17, width / values.length];
  pen.fillStyle = colour("line");
  pen.fillRect(0, top, width, 1);
  pen.fillRect(0, floor, width, 1);
  pen.fillStyle = colour(fill);
  values.forEach((value, bar) => {
    const length = Math.max(1, (value / most) * (floor - top));
    if (Number.isFinite(value)) pen.fillRect(bar * step, floor - length, step - 1, length);
  });
  pen.fillStyle = colour("quiet");
  pen.fillText(label(most), 0, top - 4);
  pen.fillText(`${span} ago`, 0, height - 4);
  pen.textAlign = "right";
  pen.fillText("now", width, height - 4);

  const latest = values.filter(Number.isFinite).pop();
  say(`${id}-value`, latest === undefined ? "none" : label(latest));
}

/**
 * @param {Plots} plots
 * @returns {void}
 */
export function showPlots({ totals, seconds_a_bar: seconds, bars }) {
  const span = `${(seconds * bars.length) / 60} min`;
  const losses = bars.map(({ lost, packets }) => (100 * lost) / (lost + packets));
  draw("loss", losses, { fill: "lost", least: 10, label: (share) => `${Number(share.toFixed(1))}%`, span });
  const rates = bars.map(({ bytes }) => (8 * bytes) / seconds);
  draw("rate", rates, { fill: "received", least: 1000, label: (rate) => withPrefix(rate, "bit/s"), span });
  const bypasses = bars.map((bar) => bar.bypasses || NaN);
  draw("bypasses", bypasses, { fill: "contrast", least: 5, label: String, span });
  say("bypasses-value", String(bars.reduce((sum, bar) => sum + bar.bypasses, 0)));
  const { packets, bytes, lost, damaged } = totals;
  say("totals", `Since the start: ${packets} packets (${withPrefix(bytes, "B")}), ${lost} lost, ${damaged} damaged.`);
}
