// The live demo: one slider for two links, and the last picture out of each.

import { element, poll, say, surface } from "./common.js";

/**
 * @typedef {object} Lane
 * @property {string} scheme
 * @property {string} receiver The address of its own live view.
 * @property {number} arrived
 * @property {number} psnr
 * @property {boolean} has_picture
 * @property {[number, number][]} curve Packets arrived, and the last PSNR with that many.
 */

/**
 * @typedef {object} State
 * @property {number} loss In percent.
 * @property {number} round
 * @property {number} packets
 * @property {string} setting
 * @property {Lane[]} lanes
 */

const slider = element("loss", HTMLInputElement);
let sentLoss = "";
let isSending = false;
let shownRound = 0;

/**
 * One request at a time, so that the slider's last position is the last to arrive.
 * @returns {Promise<void>}
 */
async function sendLoss() {
  say("loss-value", `${slider.value}%`);
  slider.setAttribute("aria-valuetext", `${slider.value}%`);
  if (isSending || slider.value === sentLoss) return;
  isSending = true;
  const loss = slider.value;
  const reply = await fetch("loss", { method: "POST", body: `${loss}%` }).catch(() => null);
  if (reply) sentLoss = loss;
  if (reply && !reply.ok) say("loss-value", await reply.text());
  isSending = false;
}

/**
 * @param {Lane} lane
 * @param {State} state
 * @returns {void}
 */
function showLane({ scheme, receiver, arrived, psnr, has_picture: hasPicture }, { round, packets }) {
  const picture = element(`${scheme}-picture`, HTMLImageElement);
  if (hasPicture) picture.src = `pictures/${scheme}?${round}`;
  picture.hidden = !hasPicture;
  say(`${scheme}-placeholder`, hasPicture ? "" : "No picture");
  say(`${scheme}-quality`, `${psnr.toFixed(1)} dB`);
  say(`${scheme}-packets`, `${arrived} of ${packets} packets arrived.`);
  element(`${scheme}-receiver`, HTMLAnchorElement).href = `http://${receiver}/`;
}

/**
 * @param {State} state
 * @returns {void}
 */
function drawCurve({ lanes, packets }) {
  const { pen, width, height, colour } = surface("curve");
  const qualities = lanes.flatMap((lane) => lane.curve.map(([, psnr]) => psnr));
  const least = Math.floor(Math.min(10, ...qualities) / 10) * 10;
  const most = Math.ceil(Math.max(30, ...qualities) / 10) * 10;
  /** @type {(arrived: number) => number} */
  const x = (arrived) => 52 + (1 - arrived / packets) * (width - 70);
  /** @type {(psnr: number) => number} */
  const y = (psnr) => 8 + ((most - psnr) / (most - least)) * (height - 30);

  pen.textBaseline = "middle";
  for (let psnr = least; psnr <= most; psnr += 10) {
    pen.fillStyle = colour("line");
    pen.fillRect(x(packets), y(psnr), x(0) - x(packets), 1);
    pen.fillStyle = colour("quiet");
    pen.fillText(`${psnr} dB`, 0, y(psnr));
  }
  pen.textAlign = "center";
  for (let loss = 0; loss <= 100; loss += 20) pen.fillText(`${loss}%`, x(packets * (1 - loss / 100)), height - 7);

  for (const { scheme, curve, arrived: latest } of [...lanes].reverse()) {
    pen.fillStyle = pen.strokeStyle = colour(scheme === "ulp" ? "received" : "contrast");
    const [line, marks] = [new Path2D(), new Path2D()];
    for (const [arrived, psnr] of curve) {
      const radius = arrived === latest ? 6 : 2.5;
      line.lineTo(x(arrived), y(psnr));
      marks.moveTo(x(arrived), y(psnr));
      if (scheme === "ulp") marks.arc(x(arrived), y(psnr), radius, 0, 2 * Math.PI);
      else marks.rect(x(arrived) - radius, y(psnr) - radius, 2 * radius, 2 * radius);
    }
    pen.stroke(line);
    pen.fill(marks);
  }
}

/**
 * @param {State} state
 * @returns {void}
 */
function show(state) {
  if (slider.disabled) {
    slider.disabled = false;
    slider.value = sentLoss = String(Math.round(state.loss));
  }
  sendLoss();
  if (state.round !== shownRound) state.lanes.forEach((lane) => showLane(lane, state));
  shownRound = state.round;
  say("setting", state.setting);
  drawCurve(state);
}

slider.addEventListener("input", sendLoss);
poll(() => "state", show);
