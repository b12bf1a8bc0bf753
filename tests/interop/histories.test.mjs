// Seeded random histories: after every step the SDK and the second reader must agree.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { KeyfoldError } from "keyfold";
import { startServer } from "../support/server.mjs";
import { assertSameAccount, pairedPerson } from "./pair.mjs";
import * as reader from "./reader/index.mjs";

const SEEDS = process.env.KEYFOLD_INTEROP_SEEDS?.split(",") ?? ["1"];
const STEPS = 120;
const REFUSALS = ["forbidden", "already_member", "invite_used", "invite_revoked"];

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

for (const seed of SEEDS) {
  test(`history ${seed}`, async () => {
    const pick = picker(seed);
    const role = () => pick(["viewer", "member", "member", "admin"]);
    const { id } = await everyone[0].createAccount({ name: `History ${seed}` });
    const invites = [];
    let download = await everyone[0].reader.download(id);
    const log = reader.foldLog(id, download.entries);
    const withRole = (...roles) =>
      everyone.filter(({ user }) => roles.includes(log.members.get(user.id)?.role));

    async function step() {
      const members = withRole(...reader.ROLES);
      const actor = pick([...members, ...withRole("owner", "admin")]);
      const account = await actor.openAccount(id);
      const other = pick(members.filter((member) => member !== actor))?.user.id;
      const outsider = pick(withRole(undefined));
      const recent = pick(invites.slice(-3));
      const invite = async () => invites.push(await account.invite({ role: role(), maxUses: pick([1, 3]) }));
      const accept = recent && outsider && (() => outsider.acceptInvite(recent.link));
      const put = () => account.put(pick(["a", "b", "c", "d"]), { at: log.entries.length });
      const moves = [
        ...[invite, invite, accept, accept, accept, accept, put, put],
        () => account.delete(pick(["a", "b"])),
        () => account.compact(),
        () => account.rotateKey(),
        recent && (() => account.revokeInvite(recent.id, { rotate: pick([true, false]) })),
        other && (() => account.changeRole(other, role())),
        other && (() => account.changeRole(other, role())),
        other && (() => account.transferOwnership(other)),
        other && (() => account.removeMember(other)),
        account.role !== "owner" && (() => account.leave()),
      ];
      await pick(moves.filter(Boolean))();
    }

    for (let count = 0; count < STEPS; count++) {
      await step().catch((error) =>
        assert.ok(error instanceof KeyfoldError && REFUSALS.includes(error.code), error),
      );
      // No single step puts the owner out.
      const [witness] = withRole("owner");
      download = await witness.reader.download(id, download);
      for (const entry of download.entries.slice(log.entries.length)) log.append(entry);
      const seen = await reader.openAccount(witness.reader.identity, log, download);
      await assertSameAccount(seen, await witness.openAccount(id));
    }
    const kinds = new Set(log.entries.map(({ kind }) => kind));
    assert.ok(kinds.size >= 8, `The history is too dull: ${[...kinds]}`);
  });
}
