// The large picture: the one arriving, or one chosen from the list.

import { element, receiver, say, sleep, withPrefix } from "./common.js";
import { showRegions } from "./regions.js";

/**
 * @typedef {object} Current
 * @property {string} id
 * @property {string} version
 * @property {string | null} name
 * @property {number} bytes
 * @property {number | null} bytes_sent
 * @property {import("./list.js").Held | null} held
 */

/**
 * @typedef {object} Facts
 * @property {number} width
 * @property {number} height
 * @property {number} bands
 * @property {boolean} is_cube
 * @property {number | null} wavelength
 */

const picture = element("picture", HTMLImageElement);
const back = element("back", HTMLButtonElement);
const cube = element("cube", HTMLFieldSetElement);
const mode = element("mode", HTMLSelectElement);
const sliders = [...cube.querySelectorAll("input")];
const textsAtFirst = ["name", "placeholder", "caption"].map((id) => [id, element(id, HTMLElement).innerText]);

/** @type {string | null} */
let pinned = null;
/** @type {Facts | null} */
let facts = null;
let loaded = "";
let loadedId = "";
let isLoading = false;

/** @returns {string | null} */
export function chosenPicture() {
  return pinned;
}

/**
 * @param {string | null} id
 * @returns {void}
 */
function keep(id) {
  pinned = id;
  back.hidden = id === null;
}

/**
 * Shows a picture of the list, or with null the one arriving.
 * @param {string | null} id
 * @returns {void}
 */
export function pin(id) {
  keep(id);
  element("name", HTMLElement).focus();
}

back.addEventListener("click", () => pin(null));
cube.addEventListener("input", chosenBands);

/**
 * Brings the controls into line with the mode.
 * @returns {number[]} the bands that they name, from 0
 */
function chosenBands() {
  const bands = [];
  for (const slider of sliders) {
    const [label, output] = [slider.parentElement, slider.nextElementSibling];
    if (!label || !output) continue;
    label.hidden = label.dataset.mode !== mode.value;
    output.textContent = slider.value;
    if (!label.hidden) bands.push(slider.valueAsNumber - 1);
  }
  return cube.hidden ? [] : bands;
}

/**
 * @param {string} id
 * @param {string} address
 * @returns {Promise<void>}
 */
async function load(id, address) {
  const reply = await receiver.ask(address);
  const previous = picture.src;
  facts = JSON.parse(reply.headers.get("picture-facts") || "null");
  if (facts) {
    picture.src = URL.createObjectURL(await reply.blob());
    await picture.decode();
    URL.revokeObjectURL(previous);
    cube.hidden = !facts.is_cube;
    for (const slider of facts.is_cube ? sliders : []) slider.max = String(facts.bands);
    chosenBands();
  }
  picture.hidden = !facts;
  say("placeholder", facts ? "" : `Nothing to show: ${await reply.text()}`);
  [loadedId, loaded] = [id, address];
}

/**
 * One request at a time, and then as long a rest, so that the receiver keeps its processor.
 * @param {string} id
 * @param {string} address
 * @returns {Promise<void>}
 */
async function loadGently(id, address) {
  if (isLoading || address === loaded) return;
  isLoading = true;
  const began = performance.now();
  await load(id, address).catch(() => sleep(1000));
  await sleep(performance.now() - began);
  isLoading = false;
}

/**
 * @param {Current} current
 * @returns {string}
 */
function progress({ bytes, bytes_sent: sent }) {
  if (bytes === sent) return `all ${withPrefix(bytes, "B")} recovered`;
  return `${withPrefix(bytes, "B")}${sent ? ` of ${withPrefix(sent, "B")}` : ""} recovered`;
}

/**
 * While a later pass comes in, the saved copy may be all that an earlier one sent.
 * @param {import("./list.js").Delivery} saved
 * @param {Current} current
 * @returns {string}
 */
function savedAs({ status }, { held }) {
  const isOutdated = status === "complete" && held !== null && held.status === "partial";
  return isOutdated ? "an earlier pass is saved" : `saved as ${status}`;
}

/**
 * For a receiver that has started afresh.
 * @returns {void}
 */
function clearStage() {
  [loadedId, loaded, facts] = ["", "", null];
  picture.hidden = cube.hidden = true;
  for (const [id, text] of textsAtFirst) say(id, text);
  showRegions(null, keep);
}

/**
 * @param {Current | null} current
 * @param {import("./list.js").Delivery[]} deliveries
 * @returns {void}
 */
export function showStage(current, deliveries) {
  if (!current && loadedId) clearStage();
  // The answer may be to a question that was put before the user's last choice.
  if (!current || (pinned && pinned !== current.id)) return;
  const { id, name, held, version } = current;
  loadGently(id, `picture?id=${id}&bands=${chosenBands().join()}&version=${version}`);
  // Until its picture is there, the words and the regions stay with the one that is.
  if (loadedId && loadedId !== id) return;

  const saved = deliveries.find((delivery) => delivery.id === id);
  say("name", name || (saved ? saved.files[0].name : id));
  const parts = [
    facts && `${facts.width} × ${facts.height}${facts.is_cube ? `, ${facts.bands} bands` : ""}`,
    facts && facts.wavelength && `wavelength ${facts.wavelength}`,
    held && held.psnr !== null && `about ${held.psnr.toFixed(1)} dB`,
    progress(current),
    saved && savedAs(saved, current),
  ];
  say("caption", parts.filter(Boolean).join(" · "));
  showRegions(held, keep);
}
