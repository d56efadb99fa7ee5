// What the user has chosen to ask for. The list, the large picture and the request all share it.

/**
 * @typedef {object} Choice
 * @property {string} name
 * @property {string} psnr As it was typed, or empty.
 * @property {string} regions Each X,Y,W,H, with spaces between them.
 */

/** @type {Map<string, Choice>} by id */
export const choices = new Map();
/** @type {(() => void)[]} */
const listeners = [];

/**
 * @param {() => void} listener
 * @returns {void}
 */
export function onChoice(listener) {
  listeners.push(listener);
}

/**
 * Chooses an object or changes its settings, or with null takes it back.
 * @param {{id: string, name: string | null}} object
 * @param {Partial<Choice> | null} settings
 * @returns {void}
 */
export function choose({ id, name }, settings) {
  if (settings) choices.set(id, { name: name || id, psnr: "", regions: "", ...choices.get(id), ...settings });
  else choices.delete(id);
  listeners.forEach((listener) => listener());
}

/** @returns {void} */
export function chooseNone() {
  choices.clear();
  listeners.forEach((listener) => listener());
}

/**
 * @param {Choice | undefined} choice
 * @returns {string[]}
 */
export function regionsOf(choice) {
  return choice ? choice.regions.replace(/\s*,\s*/g, ",").split(/\s+/).filter(Boolean) : [];
}
