// The socket to the server, in the protocol that `docs/live.md` describes.

const VERSION = 1;
const ARRAYS = { f32: Float32Array, u32: Uint32Array };
const RETRY_MILLISECONDS = 2000;

/** A binary message as its header, with each of its arrays under its name. */
function unpack(buffer) {
  let offset = 4 + new DataView(buffer).getUint32(0, true);
  const message = JSON.parse(new TextDecoder().decode(buffer.slice(4, offset)));
  for (const { name, type, length } of message.arrays) {
    message[name] = new ARRAYS[type](buffer, offset, length);
    offset += 4 * length;
  }
  return message;
}

export class Link {
  #socket; #handlers;

  /** `handlers` has a function for each type of message, and `closed`, which is given the reason. */
  constructor(handlers) {
    this.#handlers = handlers;
    this.#open();
  }

  /** Sends a command, unless there is no connection. */
  send(type, values = {}) {
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify({ type, ...values }));
  }

  #open() {
    this.#socket = new WebSocket(new URL(`v${VERSION}/socket`, location.href).href.replace(/^http/, "ws"));
    this.#socket.binaryType = "arraybuffer";
    this.#socket.addEventListener("message", ({ data }) => {
      const message = typeof data === "string" ? JSON.parse(data) : unpack(data);
      this.#handlers[message.type]?.(message);
    });
    this.#socket.addEventListener("close", ({ reason }) => {
      this.#handlers.closed(reason);
      setTimeout(() => this.#open(), RETRY_MILLISECONDS);
    });
  }
}
