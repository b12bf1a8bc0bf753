// What each released version stored about membership means the same today.

import assert from "node:assert/strict";
import { test } from "node:test";
import { foldLog } from "../interop/reader/index.mjs";
import { sql } from "../security/kit/database.mjs";
import { startServer } from "../support/server.mjs";
import { VERSIONS } from "./frozen.mjs";

const hex = (bytes) => bytes.toString("hex");

for (const { version, unpack, env, account, second, third } of VERSIONS) {
  test(`${version}: the second reader folds each log to the members that the release showed`, async () => {
    const [entries] = await sql({ dataDir: unpack() }, "SELECT * FROM entries ORDER BY position");
    for (const { id, members } of [account, second?.account, third?.account].filter(Boolean)) {
      const own = entries.flatMap((row) => (hex(row.account_id) === id ? [row.bytes] : []));
      const shown = Object.entries(members).filter(([, { kind }]) => kind === "member");
      assert.deepEqual(
        Object.fromEntries([...foldLog(id, own).members].map(([id, { role }]) => [id, role])),
        Object.fromEntries(shown.map(([id, { role }]) => [id, role])),
      );
    }
  });

  if (third) continue;
  test(`${version}: upgrading erases the address of a user who was erased before, and no other`, async () => {
    const dataDir = unpack();
    const BOUND = "SELECT id FROM invitations WHERE address IS NOT NULL ORDER BY id";
    const [[used], , , before] = await sql(
      { dataDir },
      "SELECT v.id, a.identity_id FROM invitations v JOIN acceptances a ON a.invitation_id = v.id WHERE v.state <> 0 ORDER BY 1",
      "UPDATE invitations SET address = x'00' WHERE state <> 0",
      `UPDATE identities SET user_id = NULL WHERE id = (SELECT a.identity_id FROM invitations v
       JOIN acceptances a ON a.invitation_id = v.id WHERE v.state <> 0 ORDER BY v.id)`,
      BOUND,
    );
    const [theirs] = await sql(
      { dataDir },
      `SELECT invitation_id FROM acceptances WHERE identity_id = x'${hex(used.identity_id)}'`,
    );
    const server = await startServer({
      database: "sqlite",
      dataDir,
      env,
      args: ["--retention-days", "36500"],
    });
    const [after] = await sql(server, BOUND);
    await server.stop();
    const others = before.filter(({ id }) => !theirs.some(({ invitation_id }) => invitation_id.equals(id)));
    assert.ok(others.length > 0 && others.length < before.length);
    assert.deepEqual(after, others);
  });
}
