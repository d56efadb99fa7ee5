// The controls under the large picture: whether to ask for more of it, how good, and which parts.

import { choices, choose, onChoice, regionsOf } from "./choices.js";
import { element, make } from "./common.js";

/** @typedef {{x: number, y: number}} Point */

/** A shorter drag than this many pixels of the screen is taken for a click. */
const SHORTEST_DRAG = 6;

const controls = element("more", HTMLFieldSetElement);
const wanted = element("wanted", HTMLInputElement);
const psnr = element("psnr", HTMLInputElement);
const regions = element("regions", HTMLInputElement);
const mark = element("mark", HTMLButtonElement);
const overlay = element("overlay", HTMLElement);
const frame = element("stage", HTMLElement);

/** @type {import("./list.js").Held | null} */
let held = null;
/** @type {{pointer: number, from: Point, to: Point} | null} */
let drag = null;
/** @type {(id: string) => void} */
let hold = () => {};

/** @returns {[number, number]} the picture's size, or zeros if it is not known */
function size() {
  return [(held && held.width) || 0, (held && held.height) || 0];
}

/**
 * @param {PointerEvent} event
 * @returns {Point} in the picture's own pixels, and within it
 */
function pointOf({ clientX, clientY }) {
  const [width, height] = size();
  const box = overlay.getBoundingClientRect();
  /** @type {(share: number, side: number) => number} */
  const along = (share, side) => Math.round(Math.min(1, Math.max(0, share)) * side);
  return { x: along((clientX - box.left) / box.width, width), y: along((clientY - box.top) / box.height, height) };
}

/**
 * @param {{from: Point, to: Point}} corners
 * @returns {number[]} X, Y, W and H
 */
function regionOf({ from, to }) {
  return [Math.min(from.x, to.x), Math.min(from.y, to.y), Math.abs(to.x - from.x), Math.abs(to.y - from.y)];
}

/**
 * Lays the overlay on the picture, which is centred in its frame, and draws the regions on it.
 * @returns {void}
 */
function draw() {
  const [width, height] = size();
  overlay.hidden = controls.hidden || width === 0;
  if (!held || overlay.hidden) return;
  const scale = Math.min(frame.clientWidth / width, frame.clientHeight / height);
  Object.assign(overlay.style, { width: `${width * scale}px`, height: `${height * scale}px` });
  const all = regionsOf(choices.get(held.id)).map((text) => text.split(",").map(Number));
  if (drag) all.push(regionOf(drag));
  const boxes = all.filter((numbers) => numbers.length === 4 && numbers.every(Number.isFinite));
  while (overlay.children.length > boxes.length) overlay.children[0].remove();
  boxes.forEach((numbers, index) => {
    const box = overlay.children[index] || overlay.appendChild(make("div", {}));
    const [left, top, across, down] = numbers.map((number) => `${number * scale}px`);
    if (box instanceof HTMLElement) Object.assign(box.style, { left, top, width: across, height: down });
  });
}

/** @returns {void} */
function update() {
  const choice = held ? choices.get(held.id) : undefined;
  controls.hidden = !held || !held.can_improve;
  wanted.checked = Boolean(choice);
  // Setting the same text again would move the caret.
  if (psnr.value !== (choice ? choice.psnr : "")) psnr.value = choice ? choice.psnr : "";
  if (regions.value !== (choice ? choice.regions : "")) regions.value = choice ? choice.regions : "";
  draw();
}

/**
 * A finger scrolls the page, unless it has been told to mark.
 * @param {boolean} isMarking
 * @returns {void}
 */
function setMarking(isMarking) {
  mark.setAttribute("aria-pressed", String(isMarking));
  overlay.classList.toggle("marking", isMarking);
}

overlay.addEventListener("pointerdown", (event) => {
  const mayMark = event.pointerType === "mouse" || overlay.classList.contains("marking");
  if (!held || drag || event.button !== 0 || !mayMark) return;
  event.preventDefault();
  hold(held.id);
  overlay.setPointerCapture(event.pointerId);
  drag = { pointer: event.pointerId, from: pointOf(event), to: pointOf(event) };
});

overlay.addEventListener("pointermove", (event) => {
  if (!drag || drag.pointer !== event.pointerId) return;
  drag.to = pointOf(event);
  draw();
});

overlay.addEventListener("pointerup", (event) => {
  if (!held || !drag || drag.pointer !== event.pointerId) return;
  const region = regionOf({ from: drag.from, to: pointOf(event) });
  drag = null;
  if ((Math.min(region[2], region[3]) * overlay.clientWidth) / size()[0] >= SHORTEST_DRAG) {
    setMarking(false);
    choose(held, { regions: [...regionsOf(choices.get(held.id)), region.join()].join(" ") });
  }
  draw();
});

overlay.addEventListener("pointercancel", () => {
  drag = null;
  draw();
});

mark.addEventListener("click", () => setMarking(!overlay.classList.contains("marking")));
element("unmark", HTMLElement).addEventListener("click", () => {
  if (held && choices.has(held.id)) choose(held, { regions: "" });
});
wanted.addEventListener("change", () => held && choose(held, wanted.checked ? {} : null));
psnr.addEventListener("input", () => held && choose(held, { psnr: psnr.value }));
regions.addEventListener("input", () => held && choose(held, { regions: regions.value }));
controls.addEventListener("focusin", () => held && hold(held.id));
addEventListener("resize", draw);
onChoice(update);

/**
 * @param {import("./list.js").Held | null} shown
 * @param {(id: string) => void} keep Keeps a picture on the stage, as the user is working on it.
 * @returns {void}
 */
export function showRegions(shown, keep) {
  if (!shown || !held || shown.id !== held.id) drag = null;
  held = shown;
  hold = keep;
  update();
}
