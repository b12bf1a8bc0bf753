// One person twice: as the SDK's client and as the reader.

import assert from "node:assert/strict";
import { person } from "../support/people.mjs";
import { call, downloadAccount, recoverIdentity } from "./api.mjs";
import { readAccount } from "./reader/index.mjs";

/** A `person` with a `reader`: `{ identity, call(path, body), download(id, earlier), read(id) }`. */
export async function pairedPerson(server, name, { fetch: send = fetch, ...options } = {}) {
  // Borrowed from the SDK, since Argon2id is slow in JavaScript.
  let token;
  const listening = (url, init) => {
    token = new Headers(init.headers).get("authorization")?.replace("Bearer ", "") ?? token;
    return send(url, init);
  };
  const client = await person(server, name, { ...options, fetch: listening });
  const identity = await recoverIdentity(server, client.login.recoveryKey);
  const download = (id, earlier) => downloadAccount(server, token, id, earlier);
  const read = async (id) => readAccount(client.reader.identity, id, await download(id));
  return Object.assign(client, {
    reader: { identity, download, read, call: (path, body) => call(server, path, { token, body }) },
  });
}

const STATUS = { open: "pending", used: "accepted", revoked: "revoked", lapsed: "expired" };
const byId = (rows, pick) => Object.fromEntries([...rows].map((row) => [row.id, pick(row)]));

/** What the reader made of an account is what the SDK's `account` shows. */
export async function assertSameAccount({ log, name, records, skipped }, account) {
  await account.sync();
  assert.equal(name, account.name);
  assert.deepEqual(skipped, []);

  const active = (await account.members()).filter(({ status }) => status === "active");
  assert.deepEqual(
    byId(log.members.values(), ({ role }) => role),
    byId(active, ({ role }) => role),
  );
  assert.deepEqual(
    byId(log.invitations.values(), ({ state, terms }) => [STATUS[state], terms.role, terms.maxUses]),
    byId(await account.invitations(), ({ status, role, maxUses }) => [status, role, maxUses]),
  );
  const inherited = [...records].map(([id, record]) => [
    id,
    { ...record, author: log.heirOf(record.author) },
  ]);
  assertSameRecords(inherited, account);
}

export function assertSameRecords(records, account) {
  assert.deepEqual(
    Object.fromEntries(records),
    byId(account.list(), ({ id, value, author, time }) => ({
      value,
      author,
      version: account.versionOf(id),
      time,
    })),
  );
}
