// growth-server: previewing and accepting with a million invitations stored.

import assert from "node:assert/strict";
import { atMost, interleave, worstOf } from "../measure.mjs";
import { crowd, Founded, startKeyfold } from "../setup/keyfold.mjs";
import { inDatabase } from "../setup/sqlite.mjs";

const ROUNDS = 300;
const PER_ACCOUNT = 20;

export async function growth() {
  const servers = [await startKeyfold(), await startKeyfold()];
  try {
    const { large, small } = await interleave(ROUNDS, {
      large: await sampler(servers[0], 1_000_000),
      small: await sampler(servers[1], 10_000),
    });
    return [
      worstOf("growth-server", "itself at 10,000 invitations", {
        preview: atMost(1.5, large.preview, small.preview),
        accept: atMost(1.5, large.accept, small.accept),
      }),
    ];
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}

/** The invitations to measure are stored first, and the server restarts, so that none is fresh in its memory. */
async function sampler(server, total) {
  const [owner, joiner] = await crowd(server, 2);
  const joins = [];
  for (let round = 0; round <= ROUNDS; round++) {
    joins.push((await Founded.by(server, owner)).joining(joiner));
    await joins.at(-1).invite();
  }
  await server.stop();
  const stored = inDatabase(server, (database) => {
    database.exec(filler(total - joins.length));
    return database.prepare("SELECT COUNT(*) FROM invitations").pluck().get();
  });
  assert.equal(stored, total);
  await server.start();

  return async (round) => {
    const { preview, accept, sealed } = joins[round];
    const start = performance.now();
    const previewed = await preview();
    const middle = performance.now();
    const accepted = await accept();
    const end = performance.now();
    assert.deepEqual([previewed.json.preview, accepted.json.status], [sealed, "joined"]);
    return { preview: middle - start, accept: end - middle };
  };
}

/**
 * Rows of the real sizes under random keys, in every table that accepting looks an invitation up in or adds
 * to by hash. One in ten is pending and has its sealed key; the others were used.
 */
function filler(count) {
  const now = Date.now();
  return `
    CREATE TEMP TABLE spread (number INTEGER PRIMARY KEY, id BLOB);
    WITH RECURSIVE n (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE (i + 1) * ${PER_ACCOUNT} < ${count})
    INSERT INTO spread SELECT i, randomblob(32) FROM n;
    INSERT INTO accounts (id, log_length, log_head, commit_seq, commit_head, epoch, first_body, stored_bytes,
                          body_bytes, name)
    SELECT id, ${PER_ACCOUNT}, id, 0, id, 0, 1, 0, 0, zeroblob(40) FROM spread;

    CREATE TEMP TABLE filler AS
    WITH RECURSIVE n (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < ${count})
    SELECT randomblob(32) AS id, spread.id AS account, 1 + i % ${PER_ACCOUNT} AS position, i % 10 > 0 AS used
    FROM n JOIN spread ON number = i / ${PER_ACCOUNT};

    INSERT INTO invitations (id, account_id, position, lookup_hash, state, closed_at, author, role, created_at,
                             expires_at, max_uses, uses, approval, address_hash, address, note, preview, sealed_key)
    SELECT id, account, position, randomblob(32), used, IIF(used, ${now}, NULL), account, 1, ${now},
           ${now} + 86400000 + rowid, 1, used, 0, randomblob(32), zeroblob(52),
           IIF(used, NULL, zeroblob(110)), IIF(used, NULL, zeroblob(180)), IIF(used, NULL, zeroblob(1169))
    FROM filler;
    INSERT INTO entries (account_id, position, head, hash, bytes)
    SELECT account, position, id, id, zeroblob(260) FROM filler;
    INSERT INTO invitation_keys (account_id, id, sealing_key)
    SELECT account, id, zeroblob(1216) FROM filler WHERE NOT used;
    INSERT INTO acceptances (invitation_id, join_hash, number, identity_id, accepted_at)
    SELECT id, id, 1, id, ${now} FROM filler WHERE used ORDER BY id;
    INSERT INTO members (account_id, identity_id, role, position, since)
    SELECT account, id, 1, position, ${now} FROM filler WHERE used;`;
}
