import { element, make } from "./common.js";
import { add } from "./inputs.js";
import { offerSerial } from "./serial.js";
import { applySettings, showSuggestion } from "./settings.js";
import { watch } from "./view.js";

/**
 * @typedef {object} OwnState
 * @property {import("./settings.js").Suggestion | null} suggestion
 * @property {boolean} is_working
 * @property {{latest: {text: string, count: number}[], earlier: number}} notices
 */

/**
 * A browser cannot read a file again once it has changed, as a capture that is still being written
 * does. So one up to this size is copied.
 */
const LARGEST_COPIED = 64e6;

const chooser = element("files", HTMLInputElement);
const notices = element("notices", HTMLUListElement);

/**
 * @param {FileList | null} files
 * @returns {Promise<void>}
 */
async function addFiles(files) {
  const sources = [...(files || [])].map(async (file) => {
    // What cannot be read is reported in its turn.
    const part = file.size > LARGEST_COPIED ? file : await file.arrayBuffer().catch(() => file);
    return { name: file.name, path: file.name, parts: [part], isLive: false };
  });
  add(await Promise.all(sources));
}

/**
 * @param {OwnState["notices"]} state
 * @returns {void}
 */
function showNotices({ latest, earlier }) {
  const lines = latest.map(({ text, count }) => (count > 1 ? `${text} (${count} times)` : text)).reverse();
  if (earlier > 0) lines.push(`And ${earlier} earlier warnings.`);
  if (notices.textContent === lines.join("")) return;
  notices.textContent = "";
  notices.append(...lines.map((textContent) => make("li", { textContent })));
  notices.hidden = lines.length === 0;
}

element("choose", HTMLElement).addEventListener("click", () => chooser.click());
chooser.addEventListener("change", () => {
  addFiles(chooser.files);
  chooser.value = "";
});
element("clear", HTMLElement).addEventListener("click", () => location.reload());

addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dragging");
});
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dragging");
  addFiles(event.dataTransfer && event.dataTransfer.files);
});

offerSerial();
applySettings();
watch(() => ({}), (/** @type {import("./view.js").State & OwnState} */ state) => {
  showSuggestion(state.suggestion, state.stations.some(({ totals }) => totals.packets > 0));
  element("working", HTMLElement).hidden = !state.is_working;
  showNotices(state.notices);
});
