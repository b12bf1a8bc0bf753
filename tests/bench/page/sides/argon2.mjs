// Argon2id with 64 MiB and three passes, three ways. Each gives its time and what it derived.

import { argon2id } from "hash-wasm";
import sodium from "libsodium-wrappers-sumo";
import { init, unwrapWithPassword } from "/sdk/crypto.js";
import { Keyfold } from "/sdk/index.js";
import { timed } from "../timing.mjs";

export async function keyfold({ password, blob, context, cold }) {
  await init();
  if (!cold) await startWorker();
  const { ms, result } = await timed(() => unwrapWithPassword(blob, password, context));
  return { ms, hex: result.export().toHex() };
}

/** A sign-in starts the worker while its first request travels. This one gets no further than that. */
async function startWorker() {
  const fetch = () => Promise.reject(new Error("offline"));
  const client = await Keyfold.connect({ url: location.origin, storage: "memory", fetch });
  await client.signIn({ email: "ann@example.com", password: "never stretched" }).catch(() => {});
}

/** It has only one lane, which is the same amount of work as four. */
export async function libsodium({ password, salt }) {
  await sodium.ready;
  const cost = [3, 64 << 20, sodium.crypto_pwhash_ALG_ARGON2ID13];
  const { ms, result } = await timed(() =>
    sodium.crypto_pwhash(64, password, Uint8Array.from(salt), ...cost),
  );
  return { ms, hex: result.toHex() };
}

export async function hashWasm({ password, salt, lanes }) {
  const options = {
    password,
    salt: Uint8Array.from(salt),
    hashLength: 64,
    parallelism: lanes,
    iterations: 3,
  };
  // It compiles its modules on first use, which the other two do before the clock starts.
  await argon2id({ ...options, memorySize: 32 });
  const { ms, result } = await timed(() => argon2id({ ...options, memorySize: 64 << 10 }));
  return { ms, hex: result };
}
