// The floor for reading records: the browser's AES-GCM and JSON.parse, with nothing verified or indexed.

import { batches, checkRecords } from "../../records.mjs";
import { timed } from "../timing.mjs";

export async function decrypt({ count, size }) {
  const key = await crypto.subtle.generateKey({ name: "AES-GCM", length: 256 }, false, [
    "encrypt",
    "decrypt",
  ]);
  const boxes = [];
  for (const batch of batches(count, size)) {
    const parameters = { name: "AES-GCM", iv: crypto.getRandomValues(new Uint8Array(12)) };
    const plaintext = new TextEncoder().encode(JSON.stringify(batch));
    boxes.push([parameters, await crypto.subtle.encrypt(parameters, key, plaintext)]);
  }
  const decoder = new TextDecoder();
  const read = async ([parameters, box]) =>
    JSON.parse(decoder.decode(await crypto.subtle.decrypt(parameters, key, box)));
  const { ms, result } = await timed(() => Promise.all(boxes.map(read)));
  checkRecords(result.flat(), count);
  return { ms };
}
