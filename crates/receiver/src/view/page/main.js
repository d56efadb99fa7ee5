import { element, poll } from "./common.js";
import { showGallery } from "./gallery.js";
import { chosenGroup, showMap } from "./map.js";
import { showPlots } from "./plots.js";
import { pin, showStage } from "./stage.js";

/**
 * @typedef {object} State
 * @property {import("./stage.js").Current | null} picture
 * @property {import("./map.js").PacketMap | null} map
 * @property {import("./plots.js").Plots} plots
 * @property {import("./gallery.js").Item[]} gallery
 */

const pause = element("pause", HTMLButtonElement);
const seconds = element("seconds", HTMLSelectElement);
let isPaused = false;
/** @type {State | null} */
let shown = null;

pause.addEventListener("click", () => {
  isPaused = !isPaused;
  pause.setAttribute("aria-pressed", String(isPaused));
});

/**
 * @param {State} latest
 * @returns {void}
 */
function show(latest) {
  shown = isPaused && shown ? shown : latest;
  showStage(shown.picture, shown.gallery);
  const { bytes = NaN, bytes_sent: sent = null } = shown.picture || {};
  showMap(shown.map, bytes === sent);
  showPlots(shown.plots);
  showGallery(shown.gallery, pin);
}

poll(() => `state?group=${chosenGroup()}&seconds=${seconds.value}`, show);
