// The server's short form of commits, read by the second reader.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { copyDatabase } from "../security/kit/database.mjs";
import { join } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { pairedPerson } from "./pair.mjs";
import * as reader from "./reader/index.mjs";

const server = await startServer({ args: ["--max-sync-items", "4"] });
after(() => server.stop());

test("it holds the commits as they are stored, from wherever a reader stands", async () => {
  const [ann, bob] = await Promise.all(["Ann", "Bob"].map((name) => pairedPerson(server, name)));
  const account = await ann.createAccount({ name: "Household" });
  const bobs = await join(account, bob);
  const write = async () => {
    await account.put("small", 1);
    await bobs.put("large", "x".repeat(5_000));
    await account.put("small", 2);
  };
  await write();
  await account.compact();
  await write();
  await account.revokeInvite((await account.invite()).id, { rotate: true });
  await write();

  const stored = (await copyDatabase(server)).tables.commits;
  const {
    heads,
    commits: [snapshot],
  } = await ann.reader.download(account.id);
  const { logLength, commitSeq } = heads;
  const kinds = new Set();
  for (let at = 0; at < commitSeq; at++) {
    const path = `/accounts/${account.id}/sync?log=${logLength}&commits=${at}`;
    const { commits, meta } = reader.parsePage(await ann.reader.call(path));
    assert.ok(commits.length > 0 && commits.length === meta.commitCount);
    let whole = 0;
    for (const { header, body } of commits) {
      const row = stored.find(({ seq }) => seq === header.seq);
      assert.deepEqual(header, reader.parseHeader(new Uint8Array(row.header)));
      assert.deepEqual(body ? Buffer.from(body) : null, header.seq < snapshot.header.seq ? null : row.body);
      whole += row.header.length + (body?.length < 4_096 ? body.length : 0);
    }
    if (commits.length > 2) assert.ok(meta.shortBytes < whole - 100);
    for (const { body } of commits) kinds.add(body ? body.length < 4_096 : "dropped");
  }
  assert.deepEqual(kinds, new Set([true, false, "dropped"]));
});
