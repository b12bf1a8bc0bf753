// An account driven through the wasm module's own bindings, with no SDK between.

import { readFileSync } from "node:fs";
import * as wasm from "../../web/sdk/src/generated/keyfold_wasm.js";

wasm.initSync({
  module: readFileSync(new URL("../../web/sdk/src/generated/keyfold_wasm_bg.wasm", import.meta.url)),
});

wasm.setErrorFactory((code, message, reason) => Object.assign(new Error(message), { code, reason }));

export { wasm };
export const HEADER_BYTES = 217;

export const published = (...identities) => identities.map(({ id, sealingKey }) => ({ id, sealingKey }));

/** Entries, as bytes or base64url, each behind its length. */
export function framed(entries) {
  const runs = entries.map((entry) => Buffer.from(entry, "base64url"));
  return Buffer.concat(
    runs.flatMap((run) => [Buffer.from(Uint32Array.of(run.length).buffer).reverse(), run]),
  );
}

/** Folds entries and checks their signatures. */
export function append(state, ...entries) {
  state.appendEntries(framed(entries));
  for (const batch of state.takeSignatures(8)) state.takeReceipts(wasm.checkSignatures(batch));
}

/** Takes an entry and its grant to the acting identity, if it has one. */
export function take(state, { entry, grants = [] }) {
  append(state, entry);
  const own = grants.find(({ recipient }) => recipient === state.identityId());
  if (own) state.acceptGrant({ ...own, epoch: state.epoch(), claim: null });
  state.finish();
}

export const headersOf = (commits) =>
  Buffer.concat(commits.map((commit) => commit.subarray(0, HEADER_BYTES)));
export const bodiesOf = (commits) => Buffer.concat(commits.map((commit) => commit.subarray(HEADER_BYTES)));

/** Reads whole commits, and gives their plaintexts. */
export function read(state, ...commits) {
  state.readHeaders(headersOf(commits), 0, false);
  const texts = Buffer.from(
    state.openBodies(0, new Float64Array(commits.length), bodiesOf(commits)),
  ).toString();
  state.finish();
  return texts.split("\0", commits.length);
}

/** The parts of one write. */
export function writeParts(state, plaintexts) {
  const parts = [];
  for (const [index, text] of plaintexts.entries())
    parts.push(
      state.part(
        Date.now(),
        Buffer.from(text),
        false,
        index,
        plaintexts.length,
        parts.at(-1)?.subarray(0, HEADER_BYTES),
      ),
    );
  return parts;
}
