// The large picture: the one arriving, or one chosen from the gallery.

import { element, say, sleep, withPrefix } from "./common.js";

/**
 * @typedef {object} Current
 * @property {string} id
 * @property {string} version
 * @property {string | null} [name]
 * @property {number} [bytes]
 * @property {number | null} [bytes_sent]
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

/** @type {string | null} */
let pinned = null;
/** @type {Facts | null} */
let facts = null;
let loaded = "";
let isLoading = false;

/**
 * Shows a file of the gallery, or with null the picture arriving.
 * @param {string | null} id
 * @returns {void}
 */
export function pin(id) {
  pinned = id;
  back.hidden = id === null;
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
 * @param {string} address
 * @returns {Promise<void>}
 */
async function load(address) {
  const reply = await fetch(address);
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
  loaded = address;
}

/**
 * One request at a time, and then as long a rest, so that the receiver keeps its processor.
 * @param {string} address
 * @returns {Promise<void>}
 */
async function loadGently(address) {
  if (isLoading || address === loaded) return;
  isLoading = true;
  const began = performance.now();
  await load(address).catch(() => sleep(1000));
  await sleep(performance.now() - began);
  isLoading = false;
}

/**
 * @param {Current} current
 * @returns {string}
 */
function progress({ bytes, bytes_sent: sent }) {
  if (bytes === undefined) return "";
  if (bytes === sent) return `all ${withPrefix(bytes, "B")} recovered`;
  return `${withPrefix(bytes, "B")}${sent ? ` of ${withPrefix(sent, "B")}` : ""} recovered`;
}

/**
 * @param {Current | null} live
 * @param {import("./gallery.js").Item[]} gallery
 * @returns {void}
 */
export function showStage(live, gallery) {
  const id = pinned || (live && live.id);
  const item = gallery.find((candidate) => candidate.id === id);
  /** @type {Current | null} */
  const current = pinned ? item ? { id: item.id, version: String(item.version) } : null : live;
  if (!current) return;
  const source = pinned ? `id=${pinned}&` : "";
  loadGently(`picture?${source}bands=${chosenBands().join()}&version=${current.version}`);

  say("name", current.name || (item ? item.files[0].name : current.id));
  const parts = [
    facts && `${facts.width} × ${facts.height}${facts.is_cube ? `, ${facts.bands} bands` : ""}`,
    facts && facts.wavelength && `wavelength ${facts.wavelength}`,
    progress(current),
    item && `saved as ${item.status}`,
  ];
  say("caption", parts.filter(Boolean).join(" · "));
}
