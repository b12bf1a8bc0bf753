// A large file through Keyfold, wormhole-crypto and bare WebCrypto. Streams give it in pieces of 64 KiB.

import { Keychain } from "wormhole-crypto";
import { Keyfold } from "/sdk/index.js";
import { same } from "../../records.mjs";
import { timed } from "../timing.mjs";

const [PIECE, CHUNK, AT_ONCE] = [64 << 10, 256 << 10, 4];
const pattern = crypto.getRandomValues(new Uint8Array(PIECE));

function streamOf(pieces) {
  const iterator = pieces[Symbol.iterator]();
  return new ReadableStream({
    pull(controller) {
      const { done, value } = iterator.next();
      return done ? controller.close() : controller.enqueue(value);
    },
  });
}

const plaintext = (size) => streamOf(Array(size / PIECE).fill(pattern));

async function drain(stream, take = () => {}) {
  const reader = (await stream).getReader();
  for (let next = await reader.read(); !next.done; next = await reader.read()) take(next.value);
}

/** Looks at the length and at each piece's two ends, since comparing every byte would be most of the time. */
async function drainAndCheck(stream, size) {
  let at = 0;
  await drain(stream, (piece) => {
    const ends = [0, piece.length - 1];
    if (ends.some((end) => piece[end] !== pattern[(at + end) % PIECE]))
      throw new Error(`Wrong bytes near ${at}`);
    at += piece.length;
  });
  same(at, size, "the file's length");
}

async function eachWay(size, encrypt, decrypt) {
  const encrypting = await timed(() => drain(encrypt(plaintext(size))));
  const sealed = [];
  await drain(encrypt(plaintext(size)), (chunk) => {
    for (let at = 0; at < chunk.length; at += PIECE) sealed.push(chunk.subarray(at, at + PIECE));
  });
  const decrypting = await timed(() => drainAndCheck(decrypt(streamOf(sealed)), size));
  return { encrypt: encrypting.ms, decrypt: decrypting.ms };
}

let account;

export async function signIn({ url, login, id }) {
  const client = await Keyfold.connect({ url, storage: "memory" });
  await client.signIn(login);
  account = await client.openAccount(id);
}

export function keyfold(size) {
  return eachWay(
    size,
    (file) => account.encryptFile(file, "bench"),
    (file) => account.decryptFile(file, "bench"),
  );
}

/** From encrypting straight into decrypting, so that the page never holds the file. */
export async function throughBoth(size) {
  await drainAndCheck(
    account.decryptFile(await account.encryptFile(plaintext(size), "bench"), "bench"),
    size,
  );
}

export function wormhole(size) {
  const keychain = new Keychain();
  return eachWay(
    size,
    (file) => keychain.encryptStream(file),
    (file) => keychain.decryptStream(file),
  );
}

/** The floor: Keyfold's chunks, as many at once, with no stream and no copying. */
export async function bare(size) {
  const [{ key, chunk, each }, sealed] = [await bareChunks(size), []];
  const encrypting = await timed(() => each((index) => crypto.subtle.encrypt(gcm(index), key, chunk)));
  await each(async (index) => {
    sealed[index] = await crypto.subtle.encrypt(gcm(index), key, chunk);
  });
  const decrypting = await timed(() =>
    each(async (index) =>
      same((await crypto.subtle.decrypt(gcm(index), key, sealed[index])).byteLength, CHUNK, "a chunk"),
    ),
  );
  return { encrypt: encrypting.ms, decrypt: decrypting.ms };
}

/** The floor for `throughBoth`, which keeps no chunk at all. */
export async function bareThroughBoth(size) {
  const { key, chunk, each } = await bareChunks(size);
  await each(async (index) => {
    const sealed = await crypto.subtle.encrypt(gcm(index), key, chunk);
    same((await crypto.subtle.decrypt(gcm(index), key, sealed)).byteLength, CHUNK, "a chunk");
  });
}

const gcm = (index) => ({ name: "AES-GCM", iv: Uint32Array.of(0, 0, index) });

async function bareChunks(size) {
  const key = await crypto.subtle.generateKey({ name: "AES-GCM", length: 256 }, false, [
    "encrypt",
    "decrypt",
  ]);
  const each = (work) =>
    Promise.all(
      Array.from({ length: AT_ONCE }, async (_, lane) => {
        for (let index = lane; index < size / CHUNK; index += AT_ONCE) await work(index);
      }),
    );
  return { key, chunk: new Uint8Array(CHUNK).fill(7), each };
}
