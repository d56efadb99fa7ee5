import { element } from "./common.js";
import { showPlots } from "./plots.js";
import { watch } from "./view.js";

/** @typedef {import("./view.js").State & {plots: import("./plots.js").Plots}} State */

const seconds = element("seconds", HTMLSelectElement);

watch(() => ({ seconds: seconds.value }), (/** @type {State} */ state) => showPlots(state.plots));
