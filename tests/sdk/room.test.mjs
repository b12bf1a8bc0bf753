// Full accounts, and what one user may take of a server.

import assert from "node:assert/strict";
import { test } from "node:test";
import { sql } from "../server/requests.mjs";
import { join } from "../support/people.mjs";
import { household, ids, neighbourhood, refused } from "./household.mjs";
import "../support/quick-passwords.mjs";

const [QUOTA, RESERVE] = [30_000, 10_000];
const SMALL_ACCOUNTS = { KEYFOLD_MAX_ACCOUNT_BYTES: `${QUOTA}`, KEYFOLD_MAX_RESERVE_BYTES: `${RESERVE}` };
const { server, ann, bob, cat } = await neighbourhood({ env: SMALL_ACCOUNTS });

/** Repeats `act` until it is refused with `code`, and gives how often it succeeded. */
async function untilRefused(code, most, act) {
  for (let done = 0; done < most; done++) {
    const error = await act(done).then(
      () => undefined,
      (error) => error,
    );
    if (error) return refused(Promise.reject(error), code).then(() => done);
  }
  assert.fail(`Still not refused after ${most} times`);
}

async function grantBytes() {
  return Number((await sql(server, "SELECT COALESCE(SUM(length(sealed)), 0) FROM grants"))[0][0]);
}

const abuses = {
  rotations: (view) => view.rotateKey(),
  "one record, overwritten": (view, index) => view.put("same", index),
  "deletions of nothing": (view) => view.delete("absent"),
};
for (const [how, abuse] of Object.entries(abuses)) {
  test(`an account that a member has filled with ${how} is mended by removing him and compacting`, async () => {
    const [account, bobs] = await household(ann, bob);
    const before = await grantBytes();
    await untilRefused("too_large", 1_000, (index) => abuse(bobs, index));
    const granted = (await grantBytes()) - before;
    await refused(account.put("t2", "x".repeat(2_000)), "too_large");

    await account.removeMember(bob.user.id);
    await account.compact();
    await account.put("t2", "x".repeat(QUOTA / 2));
    await account.rotateKey();
    await account.delete("t1");
    assert.deepEqual((await join(account, cat)).list(), account.list());
    assert.ok(granted <= QUOTA + RESERVE, `${granted} bytes of sealed keys`);
    assert.ok((await grantBytes()) - before < RESERVE, "compacting frees the sealed keys");
  });
}

test("an admin who has used up her reserve leaves the owner room to delete, remove and compact", async () => {
  const [account, bobs] = await household(ann, [bob, "admin"]);
  await bobs.put("large", "x".repeat(QUOTA - 5_000));
  await untilRefused("too_large", 1_000, () => bobs.rotateKey());
  await untilRefused("too_large", 1_000, () => bobs.delete("absent"));
  await account.delete("large");
  await account.removeMember(bob.user.id);
  await account.compact();
  await account.put("t2", "x".repeat(QUOTA / 2));
  assert.deepEqual(ids(account), ["t1", "t2"]);
});

test("a user owns only so many accounts, and handing one over or deleting it makes room", async () => {
  await server.restart({ env: { KEYFOLD_MAX_USER_ACCOUNTS: "3" } });
  const made = [];
  const create = async () => made.push(await cat.createAccount({ name: "One more" }));
  assert.equal(await untilRefused("too_large", 10, create), 3);
  await join(made[0], bob);
  await made[0].transferOwnership(bob.user.id);
  await made[1].destroy();
  assert.equal(await untilRefused("too_large", 10, create), 2);
});

test("a user's accounts hold only so many bytes together, whoever writes them", async () => {
  await server.restart({ env: { KEYFOLD_MAX_USER_BYTES: "100000" } });
  const [[first], [second, anns]] = [await household(cat), await household(cat, ann)];
  await first.put("large", "x".repeat(60_000));
  const fill = (index) => anns.put(`r${index}`, "x".repeat(10_000));
  assert.equal(await untilRefused("too_large", 20, fill), 3);
  await refused(second.put("more", "x".repeat(10_000)), "too_large", /owner/);
  await first.delete("large");
  await first.compact();
  await fill(3);
});

test("a user's rotations are limited, but never one that shuts someone out", async () => {
  await server.restart({ env: {}, rateLimit: true });
  const [[alone], [shared]] = [await household(bob), await household(bob, cat)];
  const leaked = await shared.invite();
  assert.ok((await untilRefused("rate_limited", 400, () => alone.rotateKey())) >= 300);
  // Cat's link is used up, so this write comes with a rotation.
  await shared.put("t2", 1);
  assert.equal(shared.epoch, 1);
  await refused(shared.rotateKey(), "rate_limited");
  await shared.revokeInvite(leaked.id, { rotate: true });
  await shared.removeMember(cat.user.id);
  await shared.put("t2", 2);
});
