// "An app's own data": rows and files.

import { concat, decode, demand, fromUtf8, Refusal, u8, u53, unlessRefused, utf8 } from "./bytes.mjs";
import { subkeyOf } from "./keys.mjs";
import { decrypt, derive, openBox } from "./primitives.mjs";

const [FILE_HEADER, SEALED_CHUNK] = [40, 262_144 + 16];

function readFront(bytes, kind) {
  return decode(bytes, (cursor) => {
    demand(fromUtf8(cursor.take(3)) === kind, "another kind of data", "decryption_failed");
    cursor.version();
    return { epoch: cursor.u32(), rest: cursor.rest() };
  });
}

/** `keys` gives pairs of epoch and key, of which several may have one epoch. */
export function openRow(keys, accountId, row, context) {
  const { epoch, rest } = readFront(row, "kfr");
  return withAny(keys, epoch, (key) =>
    openBox(subkeyOf(key, "key-rows", accountId, epoch), rest, utf8(context)),
  );
}

export function openFile(keys, accountId, file, context) {
  const { epoch } = readFront(file, "kff");
  return withAny(keys, epoch, (key) =>
    openChunks(subkeyOf(key, "key-files", accountId, epoch), file, context),
  );
}

async function withAny(keys, epoch, open) {
  for (const [number, key] of keys) {
    const opened = number === epoch && (await unlessRefused(() => open(key)));
    if (opened) return opened;
  }
  throw new Refusal("decryption_failed", "no key opens it");
}

/** Under a key without a server. */
export const openBareFile = (key, file, context) => openChunks(derive(key, "key-files"), file, context);

function openChunks(filesKey, file, context) {
  return openWithFileKey(derive(filesKey, "file-key", file.subarray(0, FILE_HEADER), utf8(context)), file);
}

export async function openWithFileKey(key, file) {
  const chunks = [];
  for (let index = 0, isLast = false; !isLast; index++) {
    const start = FILE_HEADER + index * SEALED_CHUNK;
    const sealed = file.subarray(start, start + SEALED_CHUNK);
    isLast = sealed.length < SEALED_CHUNK;
    chunks.push(await decrypt(key, concat(new Uint8Array(3), u53(index), u8(Number(isLast))), sealed));
  }
  return concat(...chunks);
}
