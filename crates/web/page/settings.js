// The link's settings, which are found from the first capture unless the user has chosen them.

import { element, say } from "./common.js";
import { restart } from "./inputs.js";

/** @typedef {Record<string, string>} Settings */
/** @typedef {{name: string, settings: Settings}} Suggestion */

const form = element("settings", HTMLFormElement);
/** Whether the user has chosen the settings, or they have been found once already. */
let isSettled = false;

/**
 * @param {Settings} settings
 * @returns {string}
 */
function inWords({ header, packet_size: size, inner, soft, key }) {
  const parts = [
    `${header || "full"} header`,
    size && `packets of ${size} bytes`,
    inner && `inner code ${inner}`,
    soft && `soft symbols as ${soft}`,
    key && "a key",
  ];
  return parts.filter(Boolean).join(", ");
}

/** @returns {void} */
export function applySettings() {
  const settings = Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, String(value)]));
  say("settings-summary", inWords(settings));
  restart(settings);
}

/**
 * @param {Settings} settings
 * @returns {void}
 */
function adopt(settings) {
  for (const [name, value] of Object.entries(settings)) form[name].value = value;
  isSettled = true;
  applySettings();
}

/**
 * Other settings would lose what has arrived with these, so then the user decides.
 * @param {Suggestion | null} suggestion
 * @param {boolean} hasArrivals
 * @returns {void}
 */
export function showSuggestion(suggestion, hasArrivals) {
  element("suggestion", HTMLElement).hidden = !suggestion;
  if (!suggestion) return;
  say("suggested", `${suggestion.name} seems to need other settings: ${inWords(suggestion.settings)}.`);
  element("adopt", HTMLElement).onclick = () => adopt(suggestion.settings);
  if (!isSettled && !hasArrivals) adopt(suggestion.settings);
}

form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("change", () => {
  isSettled = true;
  applySettings();
});
