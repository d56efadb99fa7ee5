import { element, poll } from "./common.js";
import { chosenRows, showList } from "./list.js";
import { chosenGroup, showMap } from "./map.js";
import { showPlots } from "./plots.js";
import { showRequest } from "./request.js";
import { chosenPicture, pin, showStage } from "./stage.js";
import { showStations } from "./stations.js";

/**
 * @typedef {object} State
 * @property {import("./stage.js").Current | null} picture
 * @property {import("./map.js").PacketMap | null} map
 * @property {import("./plots.js").Plots} plots
 * @property {import("./stations.js").Station[]} stations
 * @property {import("./list.js").Holdings} holdings
 * @property {import("./list.js").Delivery[]} gallery
 */

const pause = element("pause", HTMLButtonElement);
const seconds = element("seconds", HTMLSelectElement);
let isPaused = false;
/** @type {State | null} */
let shown = null;
/** The choices that were last asked with, and those behind what is shown. */
let asked = "";
let shownFor = "";

pause.addEventListener("click", () => {
  isPaused = !isPaused;
  pause.setAttribute("aria-pressed", String(isPaused));
});

/** @returns {Record<string, string>} what the user has chosen to look at */
function chosen() {
  const id = chosenPicture();
  return { ...(id ? { id } : {}), ...chosenRows() };
}

/** @returns {string} */
function address() {
  asked = JSON.stringify(chosen());
  return `state?${new URLSearchParams({ ...chosen(), group: String(chosenGroup()), seconds: seconds.value })}`;
}

/**
 * A paused page still follows its user to another picture or another part of the list.
 * @param {State} latest
 * @returns {void}
 */
function show(latest) {
  if (!isPaused || !shown || asked !== shownFor) [shown, shownFor] = [latest, asked];
  showStage(shown.picture, shown.gallery);
  showMap(shown.map);
  showPlots(shown.plots);
  showStations(shown.stations);
  showList(shown.holdings, shown.gallery, shown.picture && shown.picture.id, pin);
  showRequest(shown.holdings);
}

poll(address, show);
