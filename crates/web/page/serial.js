// A TNC or a modem, through Web Serial.

import { element } from "./common.js";
import { announce, download } from "./engine.js";
import { add, end, hear } from "./inputs.js";

/**
 * @typedef {object} SerialPort
 * @property {(options: {baudRate: number, bufferSize: number}) => Promise<void>} open
 * @property {() => Promise<void>} close
 * @property {ReadableStream<Uint8Array> | null} readable
 */

/** What is heard is kept up to this size, to be saved or to be read with other settings. */
const MOST_KEPT = 256e6;
/** The default of 255 bytes overflows whenever the page is busy. */
const BUFFER = 1 << 20;

const connect = element("connect", HTMLButtonElement);
const save = element("save-heard", HTMLButtonElement);
const { serial } = /** @type {Navigator & {serial?: {requestPort: () => Promise<SerialPort>}}} */ (navigator);

/** @type {ReadableStreamDefaultReader<Uint8Array> | null} */
let reader = null;
let isConnected = false;
/** @type {import("./inputs.js").Source[]} One for each time that a port was opened. */
const connections = [];
/** The bytes of them all. */
let heard = 0;

/**
 * Reads until the user disconnects, or the port is gone.
 * @param {SerialPort} port
 * @param {import("./inputs.js").Source} source
 * @returns {Promise<void>}
 */
async function listen(port, source) {
  // After an error that the port survives, such as one of framing, it has a new stream.
  while (isConnected && port.readable) {
    reader = port.readable.getReader();
    try {
      for (let next = await reader.read(); !next.done; next = await reader.read()) {
        heard += next.value.length;
        if (heard <= MOST_KEPT) source.parts.push(next.value);
        else announce("trouble", "Only the first 256 MB from the TNC can be saved, or read with other settings.");
        hear(source, next.value);
      }
      isConnected = false;
    } catch (error) {
      announce("trouble", `${source.name}: ${error}`);
    }
    reader.releaseLock();
  }
}

/**
 * @param {SerialPort} port
 * @returns {Promise<void>}
 */
async function use(port) {
  await port.open({ baudRate: element("baud", HTMLInputElement).valueAsNumber, bufferSize: BUFFER });
  const number = connections.length + 1;
  const path = `heard-${number}.${element("tnc-format", HTMLSelectElement).value}`;
  /** @type {import("./inputs.js").Source} */
  const source = { name: `TNC ${number}`, path, parts: [], isLive: true };
  connections.push(source);
  add([source]);
  save.hidden = false;
  isConnected = true;
  connect.textContent = "Disconnect";
  await listen(port, source);
  isConnected = false;
  connect.textContent = "Connect a TNC";
  end(source);
  await port.close();
}

/** @returns {Promise<void>} */
async function toggle() {
  if (!serial) {
    announce("trouble", "Web Serial needs a browser such as Chrome or Edge, and this page from a file or over HTTPS.");
  } else if (isConnected && reader) {
    await reader.cancel();
  } else {
    await serial.requestPort().then(use).catch((error) => {
      // That is how a browser says that the user chose no port.
      if (error.name !== "NotFoundError") announce("trouble", `The port cannot be used. ${error}`);
    });
  }
}

/** @returns {void} */
export function offerSerial() {
  connect.addEventListener("click", toggle);
  save.addEventListener("click", () => connections.forEach(({ parts, path }) => download(parts, path)));
  // What a TNC has heard is nowhere else, so the browser asks before it leaves the page.
  addEventListener("beforeunload", (event) => heard > 0 && event.preventDefault());
}
