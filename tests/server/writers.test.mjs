// Many writers at once on SQLite, which takes one at a time.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { test } from "node:test";
import { person, visitor } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { mapStorage } from "../support/storage.mjs";
import { persist } from "./workload.mjs";
import "../support/quick-passwords.mjs";

test("64 writers, each in an account of their own and all in one, get no 5xx", async (t) => {
  const server = await startServer({ database: "sqlite" });
  const [storage, deviceKey, faults] = [mapStorage(), randomBytes(32), []];
  const watched = async (url, init) => {
    const response = await fetch(url, init).catch((error) => {
      faults.push(error);
      throw error;
    });
    if (response.status >= 500) faults.push(await response.clone().text());
    return response;
  };
  const ann = await person(server, "Ann", { verified: false, storage, deviceKey });
  const shared = await ann.createAccount({ name: "Shared" });
  // Copies of one signed-in device, which spares 64 runs of Argon2id.
  const copy = () =>
    visitor(server, { storage: mapStorage(new Map(storage.values)), deviceKey, fetch: watched });
  const writers = await Promise.all(Array.from({ length: 64 }, copy));
  t.after(() => [ann, ...writers].map((client) => client.close()));

  await Promise.all(
    writers.map(async (writer, index) => {
      const own = await writer.createAccount({ name: "Own" });
      for (const id of ["a", "b", "c", "d"]) await own.put(id, index);
      const account = await writer.openAccount(shared.id);
      await persist(() => account.put(`from-${index}`, own.id));
    }),
  );

  assert.deepEqual(faults, []);
  await shared.sync();
  assert.equal(shared.list().length, 64);
  for (const { value } of shared.list()) assert.equal((await ann.openAccount(value)).list().length, 4);
  await server.stop();
});
