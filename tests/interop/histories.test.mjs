// Seeded random histories. After every step the SDK and the second reader must show the same account, and a change
// that the SDK forbids must be one that the reader refuses. KEYFOLD_INTEROP_SEEDS=a,b,c tries other histories.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { ed25519 } from "@noble/curves/ed25519.js";
import { startServer } from "../support/server.mjs";
import { assertSameAccount, pairedPerson } from "./pair.mjs";
import * as reader from "./reader/index.mjs";

const { concat, fromHex, u8, u32, u53 } = reader;

const SEEDS = process.env.KEYFOLD_INTEROP_SEEDS?.split(",") ?? ["1"];
const STEPS = 120;
const REFUSALS = ["forbidden", "invite_used", "invite_revoked"];

// The fold looks into neither an invitation's keys nor a rotation's hashes.
const ANY_KEYS = new Uint8Array(64);
const ANY_ROTATION = concat(new Uint8Array(64), u32(0));

const server = await startServer();
const everyone = await Promise.all(["Ann", "Bob", "Cat", "Dan"].map((name) => pairedPerson(server, name)));
after(() => server.stop());

function picker(seed) {
  let count = 0;
  return (items) => {
    const number = Number.parseInt(reader.digest(reader.utf8(`${seed}/${count++}`)).slice(0, 8), 16);
    return items[number % items.length];
  };
}

const withRole = (log, ...roles) =>
  everyone.filter(({ user }) => roles.includes(log.members.get(user.id)?.role));

function signChange(log, author, kind, ...action) {
  const start = concat(reader.VERSION, u8(reader.KINDS.indexOf(kind) + 1), u53(Date.now()));
  const entry = concat(
    start,
    fromHex(log.head),
    u53(0),
    fromHex(log.accountId),
    fromHex(author.id),
    ...action,
  );
  const message = reader.labelled("sign-change", fromHex(log.accountId), entry);
  return concat(entry, ed25519.sign(message, author.signing.secretKey));
}

/** Gives `[call, kind, ...action]`: a call to the SDK and, if it is a change, the entry that it stands for. */
function chooseMove(pick, { log, actor, account, invites }) {
  const role = pick(["viewer", "member", "member", "admin"]);
  const roleByte = u8(reader.ROLES.indexOf(role) + 1);
  const maxUses = pick([1, 3]);
  const other = pick(withRole(log, ...reader.ROLES).filter((member) => member !== actor))?.user.id;
  const outsider = pick(withRole(log, undefined));
  const recent = pick(invites.slice(-3));

  const terms = concat(roleByte, u53(0), u32(maxUses), u8(0), u8(0));
  const invite = [
    async () => invites.push(await account.invite({ role, maxUses })),
    "invite",
    terms,
    ANY_KEYS,
  ];
  const accept = recent && outsider && [() => outsider.acceptInvite(recent.link)];
  const put = [() => account.put(pick(["a", "b", "c", "d"]), { at: log.entries.length })];
  const changeRole = other && [() => account.changeRole(other, role), "changeRole", fromHex(other), roleByte];
  const moves = [
    ...[invite, invite, accept, accept, accept, accept, put, put, changeRole, changeRole],
    [() => account.delete(pick(["a", "b"]))],
    [() => account.compact()],
    [() => account.rotateKey(), "rotate", u32(0), ANY_ROTATION],
    [() => account.leave(), "leave"],
    recent && [
      () => account.revokeInvite(recent.id, { rotate: pick([true, false]) }),
      "revoke",
      fromHex(recent.id),
    ],
    other && [() => account.transferOwnership(other), "transfer", fromHex(other)],
    other && [() => account.removeMember(other), "remove", fromHex(other), ANY_ROTATION],
  ];
  return pick(moves.filter(Boolean));
}

for (const seed of SEEDS) {
  test(`history ${seed}`, async (t) => {
    const pick = picker(seed);
    const { id } = await everyone[0].createAccount({ name: `History ${seed}` });
    let download = await everyone[0].reader.download(id);
    const log = reader.foldLog(id, download.entries);
    const invites = [];
    const forbidden = new Set();

    for (let step = 0; step < STEPS; step++) {
      const actor = pick([...withRole(log, ...reader.ROLES), ...withRole(log, "owner", "admin")]);
      const account = await actor.openAccount(id);
      const [call, kind, ...action] = chooseMove(pick, { log, actor, account, invites });
      await call().catch((error) => {
        assert.ok(REFUSALS.includes(error.code), error);
        if (!kind || error.code !== "forbidden") return;
        const entry = signChange(log, actor.reader.identity, kind, ...action);
        assert.throws(() => log.append(entry), /the author/, `The reader allows this ${kind}`);
        forbidden.add(kind);
      });

      // No single step puts the owner out.
      const [witness] = withRole(log, "owner");
      download = await witness.reader.download(id, download);
      for (const entry of download.entries.slice(log.entries.length)) log.append(entry);
      const seen = await reader.openAccount(witness.reader.identity, log, download);
      await assertSameAccount(seen, await witness.openAccount(id));
    }
    const made = new Set(log.entries.map(({ kind }) => kind));
    t.diagnostic(`made ${[...made]}; forbidden ${[...forbidden]}`);
    assert.ok(made.size >= 7 && forbidden.size >= 3, "The history is too dull to show anything");
  });
}
