// Keeps the sections that both receivers have up to date.

import { element, poll } from "./common.js";
import { chosenRows, showList } from "./list.js";
import { chosenGroup, showMap } from "./map.js";
import { showRequest } from "./request.js";
import { chosenPicture, pin, showStage } from "./stage.js";
import { showStations } from "./stations.js";

/**
 * @typedef {object} State
 * @property {import("./stage.js").Current | null} picture
 * @property {import("./map.js").PacketMap | null} map
 * @property {import("./stations.js").Station[]} stations
 * @property {import("./list.js").Holdings} holdings
 * @property {import("./list.js").Delivery[]} gallery
 */

const pause = element("pause", HTMLButtonElement);
let isPaused = false;

pause.addEventListener("click", () => {
  isPaused = !isPaused;
  pause.setAttribute("aria-pressed", String(isPaused));
});

/** @returns {Record<string, string>} what the user has chosen to look at */
function chosen() {
  const id = chosenPicture();
  return { ...(id ? { id } : {}), ...chosenRows() };
}

/**
 * A paused page still follows its user to another picture or another part of the list.
 * @template {State} T
 * @param {() => Record<string, string>} ownChoices What else the page asks for.
 * @param {(state: T) => void} showOwn Shows what else it is told.
 * @returns {Promise<never>}
 */
export function watch(ownChoices, showOwn) {
  /** @type {T | null} */
  let shown = null;
  /** The choices that were last asked with, and those behind what is shown. */
  let asked = "";
  let shownFor = "";
  const address = () => {
    asked = JSON.stringify(chosen());
    return `state?${new URLSearchParams({ ...chosen(), group: String(chosenGroup()), ...ownChoices() })}`;
  };
  return poll(address, (/** @type {T} */ latest) => {
    if (!isPaused || !shown || asked !== shownFor) [shown, shownFor] = [latest, asked];
    showStage(shown.picture, shown.gallery);
    showMap(shown.map);
    showOwn(shown);
    showStations(shown.stations);
    showList(shown.holdings, shown.gallery, shown.picture && shown.picture.id, pin);
    showRequest(shown.holdings);
  });
}
