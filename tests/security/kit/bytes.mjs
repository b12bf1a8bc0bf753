// Writing the protocol's fields.

import { u32 } from "../../interop/reader/index.mjs";

export const hex = (id) => Buffer.from(id, "hex");
export const base64 = (bytes) => Buffer.from(bytes).toString("base64url");
export const unbase64 = (text) => Buffer.from(text, "base64url");

/** Joins bytes, and arrays of byte values. */
export function join(...parts) {
  return Buffer.concat(parts.map((part) => Buffer.from(part)));
}

/** Bytes or text behind their length. */
export function run(content) {
  return join(u32(Buffer.byteLength(content)), content);
}

/** A copy with `bytes` written at `offset`, which counts from the end if it is negative. */
export function patched(original, offset, bytes) {
  const copy = Buffer.from(original);
  copy.set(bytes, offset < 0 ? copy.length + offset : offset);
  return copy;
}

/** A copy with one bit changed. */
export function flipped(original, offset) {
  return patched(original, offset, [original.at(offset) ^ 1]);
}
