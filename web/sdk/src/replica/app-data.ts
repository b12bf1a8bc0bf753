// The account's keys, for rows and files that the app stores itself.

import { toUtf8 } from "../bytes.ts";
import { hasCode, invalid, isPassing, KeyfoldError } from "../errors.ts";
import type { FileKey } from "../files/chunks.ts";
import { asBytes } from "../files/source.ts";
import type { AccountState } from "../generated/keyfold_wasm.js";
import { text } from "../inputs.ts";
import type { Replica } from "./replica.ts";
import { makeKeySound, replaceRetired } from "./writing/steps.ts";

const MAX_ROW_BYTES = 64 << 20;

export type Row = [bytes: Uint8Array, context: string];

/** The calls that wait for a sync which has not begun, and how many barriers there were when it was queued. */
const gathering = new WeakMap<Replica, { calls: (() => void)[]; barriers: number; ready: Promise<void> }>();
/** The same for calls that only read. */
const catchingUp = new WeakMap<Replica, Promise<void>>();

/** Runs `use` after a sync, and after a rotation if one is due. Calls that are made together share those. */
export function withPresentKey<T>(replica: Replica, use: (state: AccountState) => T): Promise<T> {
  let open = gathering.get(replica);
  if (open?.barriers !== replica.barriers) {
    const calls: (() => void)[] = [];
    const close = (): unknown => gathering.get(replica)?.calls === calls && gathering.delete(replica);
    const ready = replica.exclusive(async () => {
      close();
      await replica.pull();
      await replaceRetired(replica);
      await makeKeySound(replica);
      // A storage that has failed is tried only now and then, and what is encrypted here must open offline.
      if (replica.cache?.unsaved) await replica.cache.save(replica.copy, (heads) => replica.covers(heads));
      for (const call of calls) call();
    });
    open = { calls, barriers: replica.barriers, ready: ready.finally(close) };
    gathering.set(replica, open);
  }
  const { calls, ready } = open;
  return new Promise((resolve, reject) => {
    calls.push(() => resolve((async () => use(replica.state))()));
    ready.catch(reject);
  });
}

/** Any failure may be for want of a key that has come since. Offline, that failure stands. */
async function lookForKeys(replica: Replica): Promise<void> {
  let synced = catchingUp.get(replica);
  if (!synced) {
    const close = (): unknown => catchingUp.get(replica) === synced && catchingUp.delete(replica);
    const pull = (): Promise<void> => {
      close();
      return replica.pull();
    };
    synced = replica.reading(pull).finally(close);
    catchingUp.set(replica, synced);
  }
  await synced.catch((error: unknown) => isPassing(error) || Promise.reject(error));
}

export function encryptRows(replica: Replica, rows: Row[]): Promise<Uint8Array[]> {
  return withPresentKey(replica, (state) => rows.map((row) => state.encryptRow(...row)));
}

export async function decryptRows(replica: Replica, rows: Row[]): Promise<Uint8Array[]> {
  const open = (): Uint8Array[] => rows.map((row) => replica.state.decryptRow(...row));
  try {
    return open();
  } catch (error) {
    if (!hasCode(error, "decryption_failed")) throw error;
  }
  await lookForKeys(replica);
  return open();
}

/** Each key that may open a file. After a restore, several can have the same epoch. */
export async function* fileKeys(
  replica: Replica,
  header: Uint8Array,
  context: string,
): AsyncGenerator<FileKey> {
  for (const isRetry of [false, true]) {
    if (isRetry) await lookForKeys(replica);
    for (let candidate = 0; ; candidate++) {
      const key = replica.state.openFile(header, context, candidate);
      if (!key) break;
      yield key;
    }
  }
}

/** A copy, since the caller may use its buffer again before the key is ready. */
export function plainRow(row: unknown): Row {
  const [data, context] = pair(row);
  if ((typeof data === "string" ? data.length : (asBytes(data)?.length ?? 0)) > MAX_ROW_BYTES)
    throw new KeyfoldError(
      "too_large",
      `A row may have at most ${MAX_ROW_BYTES >> 20} MiB. Encrypt this as a file.`,
    );
  const bytes = typeof data === "string" ? toUtf8(data) : asBytes(data)?.slice();
  if (!bytes) throw invalid("What is to be encrypted must be a string or bytes.");
  return [bytes, context];
}

export function sealedRow(row: unknown): Row {
  const [data, context] = pair(row);
  const bytes = asBytes(data);
  if (!bytes) throw invalid("What is to be decrypted must be the bytes that `encrypt` gave.");
  return [bytes, context];
}

function pair(row: unknown): [unknown, string] {
  if (!Array.isArray(row)) throw invalid("Expected a list of [data, context] pairs.");
  return [row[0], text(row[1], "The context")];
}
