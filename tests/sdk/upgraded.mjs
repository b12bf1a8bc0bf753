// What release 2 stored for changes that are no longer provisional, put into a running server's SQLite.

import { sql } from "../security/kit/database.mjs";
import { WAITING_PERIOD_MS } from "./waiting.mjs";

/** As if a device that was not fresh had replaced the key. `client` must be fresh, and have no change waiting. */
export async function keyReplacedBeforeUpgrade(server, client) {
  const keys = `${ofIdentity(client)} AND kind = 'recovery'`;
  const [[old]] = await sql(server, `SELECT lookup, wrapped_seed FROM credentials WHERE ${keys}`);
  const { recoveryKey } = await client.replaceRecoveryKey();
  await sql(
    server,
    change(client, "recovery_key_replaced"),
    `UPDATE credentials SET made_by = 1 WHERE ${keys}`,
    `INSERT INTO credentials (kind, lookup, user_id, identity_id, created_at, displaced_by, wrapped_seed)
     SELECT kind, ${blob(old.lookup)}, user_id, identity_id, 1, 1, ${blob(old.wrapped_seed)} FROM credentials WHERE ${keys}`,
  );
  return { recoveryKey };
}

/** The same for the removal of every passkey. */
export function passkeysRemovedBeforeUpgrade(server, client) {
  return sql(
    server,
    change(client, "passkey_removed"),
    `UPDATE credentials SET displaced_by = 1 WHERE ${ofIdentity(client)} AND kind = 'passkey'`,
  );
}

function change(client, kind) {
  const now = Date.now();
  return `INSERT INTO changes (user_id, number, kind, identity_id, session_id, device, created_at, settles_at)
    SELECT id, 1, '${kind}', identity_id, 'another sign-in', 'Node', ${now}, ${now + WAITING_PERIOD_MS}
    FROM users WHERE ${ofIdentity(client)}`;
}

function ofIdentity({ user }) {
  return `identity_id = x'${user.id}'`;
}

function blob(bytes) {
  return `x'${bytes.toString("hex")}'`;
}
