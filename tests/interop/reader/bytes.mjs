// "Notation". Throughout the reader an id or a hash is a hex string, and other bytes are a Uint8Array.

import { bytesToHex, concatBytes, hexToBytes } from "@noble/hashes/utils.js";

export { bytesToHex as toHex, concatBytes as concat, hexToBytes as fromHex };

export const VERSION = Uint8Array.of(1);
export const SECOND_VERSION = 2;

/** `code` is "malformed", "unsupported_version", "decryption_failed" or "tampered". */
export class Refusal extends Error {
  constructor(code, message) {
    super(`${code}: ${message}`);
    this.code = code;
  }
}

export function demand(condition, message, code = "tampered") {
  if (!condition) throw new Refusal(code, message);
}

/** Gives undefined where `attempt` is refused. Any other error is a bug, and passes. */
export async function unlessRefused(attempt) {
  try {
    return await attempt();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
  }
}

const bigEndian = (size) => (value) => hexToBytes(value.toString(16).padStart(2 * size, "0"));
export const [u8, u16, u32, u53] = [1, 2, 4, 8].map(bigEndian);

export const utf8 = (text) => new TextEncoder().encode(text);

export function fromUtf8(bytes) {
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    throw new Refusal("malformed", "text is not UTF-8");
  }
}

export function toBase64url(bytes) {
  const binary = Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
  return btoa(binary).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

export function fromBase64url(text) {
  demand(/^[\w-]*$/.test(text) && text.length % 4 !== 1, "not base64url", "malformed");
  return Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));
}

/** Reads `bytes` with `layout(cursor)`, which must use them all. */
export function decode(bytes, layout) {
  const cursor = new Cursor(bytes);
  const value = layout(cursor);
  demand(cursor.left === 0, "bytes follow the last field", "malformed");
  return value;
}

class Cursor {
  #bytes;
  #at = 0;

  constructor(bytes) {
    this.#bytes = bytes;
  }

  get left() {
    return this.#bytes.length - this.#at;
  }

  take(size) {
    demand(size <= this.left, "cut short", "malformed");
    this.#at += size;
    return this.#bytes.subarray(this.#at - size, this.#at);
  }

  rest() {
    return this.take(this.left);
  }

  version(expected = VERSION[0]) {
    demand(this.u8() === expected, `not version ${expected}`, "unsupported_version");
  }

  u8() {
    return this.#number(1);
  }

  u16() {
    return this.#number(2);
  }

  u32() {
    return this.#number(4);
  }

  u53() {
    const value = this.#number(8);
    demand(Number.isSafeInteger(value), "a number is 2^53 or more", "malformed");
    return value;
  }

  flag() {
    const value = this.u8();
    demand(value <= 1, "a flag is neither 0 nor 1", "malformed");
    return value === 1;
  }

  id() {
    return bytesToHex(this.take(32));
  }

  text() {
    return fromUtf8(this.take(this.u32()));
  }

  list(item) {
    const items = [];
    for (let count = this.u32(); count > 0; count--) items.push(item(this));
    return items;
  }

  #number(size) {
    return this.take(size).reduce((value, byte) => value * 256 + byte, 0);
  }
}
