import assert from "node:assert/strict";
import { concat, Refusal } from "./reader/index.mjs";

/** `read` refuses `bytes` cut, lengthened, or with a bit flipped in every `step`th byte; then it takes them. */
export async function assertRefusesEveryChange(bytes, read, { step = 1 } = {}) {
  const changes = { cut: bytes.subarray(0, -1), lengthened: concat(bytes, Uint8Array.of(0)) };
  for (let at = 0; at < bytes.length; at += step) {
    changes[`flipped at ${at}`] = Uint8Array.from(bytes).with(at, bytes[at] ^ (1 << (at % 8)));
  }
  for (const [how, changed] of Object.entries(changes)) {
    await assert.rejects(async () => read(changed), Refusal, `The reader took bytes that were ${how}`);
  }
  await read(bytes);
}
