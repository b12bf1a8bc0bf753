// Checking and decrypting the bodies of one page of commits.

import { type Bytes, fromUtf8 } from "../../bytes.ts";
import { tampered } from "../../errors.ts";
import { type AccountState, bodyStart } from "../../generated/keyfold_wasm.js";
import { FORMAT_VERSION } from "../../runtime/engine.ts";
import type { Commits } from "./page.ts";

/** From this size on, the processor's AES and SHA-256 repay the cost of a call to WebCrypto. */
const LARGE_BYTES = 4_096;
const NONCE_END = 13;
/** More than comes before a body's box. */
const START_BYTES = 16;

export interface Header {
  seq: number;
  epoch: number;
  author: string;
  /** How much of the page's `bodies` is its own. 0 for a body that came with the header. */
  length: number;
  /** Its place in a snapshot or in a write of several parts; `parts` is 0 for any other commit. */
  part: number;
  parts: number;
  isSnapshot: boolean;
  logLength: number;
  /** From its body, once that has been opened. 0 for none. */
  time: number;
  /** The first 13 hex digits of its hash. Unlike `seq`, it does not repeat after a restore. */
  stamp: number;
}

/** Undefined or empty where the signed body does not decrypt to text. */
type Plaintext = string | undefined;

/** Verifies the headers, and moves `state` to the last of them. */
export function readHeaders(state: AccountState, { headers, dropped, short }: Commits): Header[] {
  const [authors, table] = state.readHeaders(headers, dropped, short);
  const cell = (index: number): number => table[index] as number;
  const read: Header[] = [];
  for (let row = 0; row < table.length; row += 9) {
    const author = authors[cell(row + 2)] as string;
    read.push({
      seq: cell(row),
      epoch: cell(row + 1),
      author,
      length: cell(row + 3),
      part: cell(row + 4),
      parts: cell(row + 5),
      isSnapshot: cell(row + 6) === 1,
      logLength: cell(row + 7),
      time: 0,
      stamp: cell(row + 8),
    });
  }
  return read;
}

/** Calls `use` for each commit that has a body, in order. `headers` must be what `state` last read. */
export async function openBodies(
  state: AccountState,
  headers: Header[],
  { dropped, bodies }: Commits,
  use: (header: Header, plaintext: Plaintext) => void,
): Promise<void> {
  const lengths = headers.slice(dropped).reduce((sum, header) => sum + header.length, 0);
  if (lengths !== bodies.length) throw tampered("a page's bodies are not of the signed lengths");

  // All large bodies are started first, so that WebCrypto works on them while this thread parses.
  const keys = new Map<number, Promise<CryptoKey>>();
  const times = new Float64Array(headers.length);
  const runs: (() => Plaintext[] | Promise<Plaintext[]>)[] = [];
  for (let index = dropped, offset = 0; index < headers.length; ) {
    const [first, start] = [index, offset];
    const { length, epoch } = headers[first] as Header;
    if (length >= LARGE_BYTES) {
      if (!keys.has(epoch) && state.hasKey(epoch)) keys.set(epoch, state.recordsKey(epoch));
      offset += length;
      index += 1;
      const body = bodies.subarray(start, offset);
      const [time, boxStart] = bodyStart(body.subarray(0, START_BYTES));
      times[first] = time;
      const opening = openLarge(state, first, body, body.subarray(boxStart), keys.get(epoch));
      opening.catch(() => {});
      runs.push(async () => [toText(await opening)]);
    } else {
      for (let next = headers[index]; next && next.length < LARGE_BYTES; next = headers[++index])
        offset += next.length;
      const [theirs, run] = [times.subarray(first, index), bodies.subarray(start, offset)];
      runs.push(() => fromUtf8(state.openBodies(first, theirs, run)).split("\0", theirs.length));
    }
  }

  let index = dropped;
  for (const run of runs) {
    for (const plaintext of await run()) {
      const header = headers[index] as Header;
      header.time = times[index++] as number;
      use(header, plaintext);
    }
  }
}

async function openLarge(
  state: AccountState,
  index: number,
  body: Bytes,
  box: Bytes,
  key: Promise<CryptoKey> | undefined,
): Promise<ArrayBuffer | undefined> {
  const parameters = {
    name: "AES-GCM",
    iv: box.subarray(1, NONCE_END),
    additionalData: state.bodyAad(index),
  };
  const decrypt = (key: CryptoKey): Promise<ArrayBuffer | undefined> =>
    crypto.subtle.decrypt(parameters, key, box.subarray(NONCE_END)).catch(() => undefined);
  const [digest, plaintext] = await Promise.all([
    crypto.subtle.digest("SHA-256", body),
    box[0] === FORMAT_VERSION ? key?.then(decrypt) : undefined,
  ]);
  state.checkDigest(index, body.length, new Uint8Array(digest));
  return plaintext;
}

function toText(plaintext: ArrayBuffer | undefined): Plaintext {
  try {
    return plaintext && fromUtf8(plaintext);
  } catch {
    return undefined;
  }
}
