// After a restored backup, devices merge what they have into the server's history, in any order, and lose nothing.

import assert from "node:assert/strict";
import { text } from "node:stream/consumers";
import { describe, test } from "node:test";
import { backUp } from "../support/backup.mjs";
import { resetByMail } from "../support/logins.mjs";
import { credentials, join, newDevice, person } from "../support/people.mjs";
import { deviceOf, valuesOf } from "./devices.mjs";
import { household, ids, neighbourhood, refused } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob, cat } = await neighbourhood({ database: "sqlite" });
const BAKER = { payee: "Baker", cents: -450 };
const recordsOf = async (who, { id }) => {
  const client = await newDevice(server, who);
  return (await client.openAccount(id).finally(() => setImmediate(() => client.close()))).list();
};

test("with no options, a put and a deletion both stand, with the name and what was queued on top", async () => {
  const phone = await deviceOf(server, ann);
  const [account] = await household(phone.client);
  const restore = await backUp(server);
  await account.write([{ put: "t2", value: 1 }, { delete: "t1" }]);
  await account.rename("Home");
  const view = await phone.open(account);
  await restore();
  await view.put("t2", 2, { ifVersion: view.versionOf("t2") });
  await refused(view.flush(), "history_rewritten");
  assert.deepEqual(valuesOf((await phone.client.localCopy(account.id)).records), { t2: 2 });

  await (await phone.restart()).acceptRewrite(account.id);
  await (await phone.open(account)).flush();
  assert.deepEqual(valuesOf(await recordsOf(ann, account)), { t2: 2 });
  assert.equal((await ann.openAccount(account.id)).name, "Home");
});

for (const order of ["Ann first", "Bob first"]) {
  for (const compacts of [false, true]) {
    test(`the later of two lost writes wins and keeps its author: ${order}${compacts ? ", compacted" : ""}`, async () => {
      const [anns, bobs] = await household(ann, [bob, "admin"]);
      const restore = await backUp(server);
      await anns.putMany([
        ["hotel", 300],
        ["taxi", 20],
      ]);
      await bobs.put("lunch", 12);
      await anns.write([{ put: "hotel", value: 350 }, { delete: "taxi" }]);
      await restore();

      const [first, second] = order === "Ann first" ? [ann, bob] : [bob, ann];
      const merged = await first.acceptRewrite(anns.id);
      if (compacts) await merged.compact();
      await second.acceptRewrite(anns.id);
      const records = await recordsOf(ann, anns);
      assert.deepEqual(valuesOf(records), { t1: BAKER, hotel: 350, lunch: 12 });
      const credits = Object.fromEntries(
        records.map(({ id, author, restoredBy }) => [id, [author, restoredBy]]),
      );
      assert.deepEqual(credits.hotel, [ann.user.id, undefined]);
      assert.deepEqual(credits.lunch, [bob.user.id, first === ann ? ann.user.id : undefined]);
      assert.deepEqual([anns.rejected, bobs.rejected], [[], []]);
    });
  }
}

test("a device that merges later leaves newcomers and newer edits alone", async () => {
  const [account] = await household(ann, bob);
  const tablet = await deviceOf(server, ann);
  const restore = await backUp(server);
  await account.removeMember(bob.user.id);
  await account.putMany([
    ["t2", "lost"],
    ["t3", "lost"],
  ]);
  await tablet.client.openAccount(account.id);
  await restore();

  await ann.acceptRewrite(account.id);
  const cats = await join(account, cat);
  await account.write([{ put: "t2", value: "newer" }, { delete: "t3" }]);
  await account.compact();
  const later = await tablet.client.acceptRewrite(account.id);
  await cats.sync();
  assert.deepEqual([valuesOf(cats.list()), later.rejected], [{ t1: BAKER, t2: "newer" }, []]);
  await refused(bob.openAccount(account.id), "forbidden");
});

test("where both sides changed a record, the server's stands and its author's device shows the other", async () => {
  const [anns, bobs, cats] = await household(ann, bob, cat);
  await anns.put("t2", "before");
  await cats.sync();
  const restore = await backUp(server);
  await bobs.write([{ put: "t1", value: "Bob's" }, { delete: "t2" }, { put: "t3", value: 3 }]);
  await anns.sync();
  await restore();
  // It gets the number of Bob's lost commit.
  await cats.putMany([
    ["t1", "Cat's"],
    ["t2", "Cat's"],
  ]);

  assert.deepEqual((await ann.reviewRewrite(anns.id)).conflictingRecords, ["t1", "t2"]);
  for (const client of [ann, bob, bob]) {
    const merged = await client.acceptRewrite(anns.id);
    assert.deepEqual(valuesOf(merged.list()), { t1: "Cat's", t2: "Cat's", t3: 3 });
    assert.deepEqual(
      merged.rejected.map(({ id, value, deleted, error }) => [id, value, deleted, error.code]),
      [
        ["t1", "Bob's", false, "version_conflict"],
        ["t2", undefined, true, "version_conflict"],
      ],
    );
  }
  assert.deepEqual([anns.rejected[0].author, bobs.rejected[0].author], [bob.user.id, undefined]);
  for (const view of [anns, bobs]) await view.dismissRejected();
});

test("a queued write is not fooled by a version that has come again with another value", async () => {
  const [account] = await household(ann, bob);
  const phone = await deviceOf(server, bob);
  const restore = await backUp(server);
  const view = await phone.open(account);
  await view.put("t1", "lost");
  await view.flush();
  await restore();
  await view.put("t1", "built on the lost one", { ifVersion: view.versionOf("t1") });
  await account.put("t1", "Ann's");

  await phone.client.acceptRewrite(account.id, { restoreRecords: false });
  await refused(view.flush(), "version_conflict");
  assert.equal(view.get("t1"), "Ann's");
});

test("a second restore, of the same backup, is merged like the first", async () => {
  const [anns, bobs] = await household(ann, bob);
  const restore = await backUp(server);
  await anns.put("t2", 1);
  await bobs.sync();
  await restore();
  await ann.acceptRewrite(anns.id);
  await anns.put("t2", 2);
  await restore();
  for (const client of [bob, ann]) await client.acceptRewrite(anns.id);
  assert.deepEqual([valuesOf(await recordsOf(bob, anns)).t2, anns.rejected], [2, []]);
});

test("rows and files under a lost key decrypt for every member, also offline after a restart", async () => {
  const phone = await deviceOf(server, ann);
  const [account, bobs] = await household(phone.client, bob);
  const restore = await backUp(server);
  await account.rotateKey();
  const row = await account.encrypt("a row", "row");
  const file = new Uint8Array(
    await new Response(await account.encryptFile(Buffer.from("a file"), "file")).arrayBuffer(),
  );
  await restore();
  // This key has the lost one's number.
  await bobs.rotateKey();
  const opens = async (view) =>
    assert.deepEqual(
      [
        Buffer.from(await view.decrypt(row, "row")).toString(),
        await text(await view.decryptFile(file, "file")),
      ],
      ["a row", "a file"],
    );

  await opens(await (await phone.restart()).acceptRewrite(account.id));
  await opens(bobs);
  await opens(await join(await phone.client.openAccount(account.id), cat));
  phone.online = false;
  await phone.restart();
  await opens(await phone.open(account));
});

test("the author of a record is still named when the restore has lost their joining", async () => {
  const [account] = await household(ann);
  const restore = await backUp(server);
  await (await join(account, cat)).put("t2", 1);
  await account.people();
  await restore();
  await ann.acceptRewrite(account.id);
  assert.deepEqual((await account.people()).at(-1), { id: account.list().at(-1).author, name: "Cat" });
});

test("a device that began at a lost snapshot deletes nothing that another has written back", async () => {
  const anns = await ann.createAccount({ name: "Household" });
  const cats = await join(anns, cat);
  const restore = await backUp(server);
  await cats.put("t1", 1);
  await anns.compact();
  const tablet = await deviceOf(server, ann);
  await tablet.client.openAccount(anns.id);
  await cats.put("t2", 2);
  await restore();
  await cat.acceptRewrite(anns.id);
  await refused(tablet.client.listAccounts(), "unauthenticated");
  await tablet.client.signIn(ann.login);
  assert.deepEqual(ids(await tablet.client.acceptRewrite(anns.id)), ["t1", "t2"]);
});

for (const order of ["first", "last"]) {
  test(`a version that a device had from a lost snapshot gives way to a later one, if it merges ${order}`, async () => {
    // With no commit yet, Ann's device begins at the snapshot.
    const anns = await ann.createAccount({ name: "Household" });
    const bobs = await join(anns, bob, { role: "admin" });
    const restore = await backUp(server);
    await bobs.put("hotel", 300);
    await bobs.compact();
    await anns.sync();
    await bobs.put("hotel", 350);
    await restore();
    for (const who of order === "first" ? [ann, bob] : [bob, ann])
      assert.deepEqual((await who.acceptRewrite(anns.id)).rejected, []);
    await anns.sync();
    assert.equal(anns.get("hotel"), 350);
  });
}

test("a lost key is not saved for someone who was shut out and is left in", async () => {
  const [account, bobs] = await household(ann, bob);
  const restore = await backUp(server);
  await account.removeMember(bob.user.id);
  const row = await account.encrypt("not for Bob", "row");
  await restore();
  await ann.acceptRewrite(account.id, { redoRemovals: false });
  await refused(bobs.decrypt(row, "row"), "decryption_failed");
});

test("a record that was made and deleted after the backup stays deleted through a second restore", async () => {
  const [anns, bobs] = await household(ann, bob);
  const restore = await backUp(server);
  await bobs.put("t2", 1);
  await anns.delete("t2");
  await restore();
  await ann.acceptRewrite(anns.id);
  await restore();
  await bob.acceptRewrite(anns.id);
  assert.deepEqual(ids(await ann.acceptRewrite(anns.id)), ["t1"]);
});

test("a viewer keeps their copy until someone has put it back", async () => {
  const [anns, bobs] = await household(ann, [bob, "viewer"]);
  const restore = await backUp(server);
  await anns.put("t2", 1);
  await bobs.sync();
  await restore();
  await refused(bob.acceptRewrite(anns.id), "forbidden", /viewer/);
  assert.deepEqual(ids(bobs), ["t1", "t2"]);
  await ann.acceptRewrite(anns.id);
  assert.deepEqual(ids(await bob.acceptRewrite(anns.id)), ["t1", "t2"]);
});

test("a phone keeps its only keys when its storage fails just as a reset ends its sign-in", async (t) => {
  const dan = await person(server, "Dan");
  const [account] = await household(dan);
  const { client, storage } = await deviceOf(server, dan);
  await client.listAccounts();
  const elsewhere = await resetByMail(server, dan, "starting all over");
  t.after(() => [dan, elsewhere].map((each) => each.close()));
  const { set } = storage;
  const failed = new Promise((resolve) => {
    storage.set = async (name, value) => {
      if (!name.endsWith("/device")) return set(name, value);
      resolve(Object.assign(storage, { set }));
      throw new DOMException("No room", "QuotaExceededError");
    };
  });
  await refused(client.openAccount(account.id), "unauthenticated");
  await failed;
  await client.signIn(elsewhere.login);
  assert.equal((await client.security()).earlierKeysHere, true);
});

test("forgetting an account on a storage that fails says so", async () => {
  const [account] = await household(ann);
  const device = await deviceOf(server, ann);
  await device.client.openAccount(account.id);
  device.storage.delete = () => Promise.reject(new DOMException("No room", "QuotaExceededError"));
  await refused(device.client.forgetAccount(account.id), "storage_failed");
});

describe("signing out after a restore", () => {
  test("takes a choice, also unwarned, with no sign-in or with no network, and the list says why", async () => {
    const [account] = await household(ann);
    const restore = await backUp(server);
    const phone = await deviceOf(server, ann);
    await (await phone.client.openAccount(account.id)).put("t2", 1);
    const later = await phone.client.createAccount({ name: "Later" });
    await restore();

    assert.equal((await refused(phone.client.signOut(), "unsent_writes", /2 accounts/)).reason, "missing");
    await refused(phone.client.listAccounts(), "unauthenticated");
    await refused(phone.client.signOut(), "unsent_writes");
    await phone.client.signIn(ann.login);
    const listed = (await phone.client.listAccounts()).filter(({ error }) => error);
    assert.deepEqual(
      listed.map(({ id, name, role, error }) => [id, name, role, error.code, error.reason]),
      [
        [account.id, "Household", null, "history_rewritten", undefined],
        [later.id, "Later", null, "history_rewritten", "missing"],
      ],
    );
    phone.online = false;
    await refused((await phone.restart()).signOut(), "unsent_writes");
    phone.online = true;
    await phone.client.acceptRewrite(account.id);
    await refused(phone.client.forgetAccount(later.id), "unsent_writes");
    await phone.client.forgetAccount(later.id, { discardUnsent: true });
    await phone.client.signOut();
    assert.deepEqual(await phone.storage.keys(), []);
  });

  test("but none after a removal or a deletion, which lose nothing", async () => {
    const phone = await deviceOf(server, bob);
    const [[first], [second]] = [await household(ann, phone.client), await household(ann, phone.client)];
    await first.removeMember(bob.user.id);
    await ann.confirmIdentity(ann.login);
    await second.destroy();
    assert.ok((await phone.client.listAccounts()).every(({ id }) => id !== first.id && id !== second.id));
    await phone.client.signOut();
    assert.deepEqual(await phone.storage.keys(), []);
  });
});

for (const how of ["joined", "signed up"]) {
  test(`someone who ${how} after the backup is invited again, and their rows follow`, async () => {
    const [account] = await household(ann);
    const login = how === "joined" ? bob.login : credentials("Dan");
    const phone = await deviceOf(server, how === "joined" ? bob : undefined);
    const enter = async () => {
      const { link } = await account.invite();
      return how === "joined"
        ? phone.client.acceptInvite(link)
        : phone.client.signUpAndJoin({ ...login, invite: link });
    };
    const restore = await backUp(server);
    await (await enter()).account.put("sent", 1);
    const view = await phone.open(account);
    await view.sync();
    await restore();
    await view.put("queued", 2);
    await refused(view.flush(), how === "joined" ? "history_rewritten" : "unauthenticated");

    await ann.acceptRewrite(account.id);
    assert.equal((await enter()).status, "joined");
    await (await phone.open(account)).flush();
    await account.sync();
    assert.deepEqual(valuesOf(account.list()), { t1: BAKER, sent: 1, queued: 2 });
    assert.ok(
      account
        .list()
        .slice(1)
        .every(({ author }) => author === phone.client.user.id),
    );
  });
}

test("rows also follow when the earlier store is adopted only after the joining", async () => {
  const [account] = await household(ann);
  const [phone, login] = [await deviceOf(server), credentials("Dan")];
  const enter = async (password) =>
    phone.client.signUpAndJoin({ ...login, password, invite: (await account.invite()).link });
  const restore = await backUp(server);
  await (await enter(login.password)).account.put("sent", 1);
  await restore();
  await refused(phone.client.listAccounts(), "unauthenticated");
  await ann.acceptRewrite(account.id);
  for (const n of [1, 2]) await account.put("t2", n);
  await enter("another password");
  await phone.client.adoptStrandedCopies(login);
  await refused(phone.client.openAccount(account.id), "history_rewritten");
  assert.deepEqual(ids(await phone.client.acceptRewrite(account.id)), ["t1", "t2", "sent"]);
});

test("someone else who signs up on that device gets nothing, even with the same password", async () => {
  const restore = await backUp(server);
  const [phone, login] = [await deviceOf(server), credentials("Dan")];
  await phone.client.signUp(login);
  const [account] = await household(phone.client);
  await restore();
  await refused(account.sync(), "unauthenticated");
  await phone.client.signUp({ ...credentials("Eve"), password: login.password });
  assert.deepEqual(await phone.client.localAccounts(), []);
  await refused(phone.client.adoptStrandedCopies({ password: "a wrong guess" }), "invalid_credentials");
  await phone.client.adoptStrandedCopies(login);
  assert.deepEqual(await phone.client.localAccounts(), [{ id: account.id, name: "Household" }]);
});

test("a device writes nothing for its own thief when a restore has undone the new keys", async (t) => {
  const fay = await person(server, "Fay");
  t.after(() => fay.close());
  const laptop = await deviceOf(server, fay);
  const [account, bobs] = await household(laptop.client, bob);
  const [untouched] = await household(fay);
  const restore = await backUp(server);
  await laptop.client.secureIdentity({
    password: fay.login.password,
    newPassword: "one that the thief lacks",
  });
  await laptop.client.forgetAccount(untouched.id);
  await account.removeMember(bob.user.id);
  await account.put("secret", 1);
  await restore();

  await refused(account.sync(), "unauthenticated");
  const client = await laptop.restart();
  await client.signIn(fay.login);
  assert.equal((await client.security()).mustSecureAgain, true);
  await refused(client.openAccount(account.id), "history_rewritten");
  const other = await client.openAccount(untouched.id);
  const { link } = await (await household(ann))[0].invite();
  for (const call of [
    () => client.acceptRewrite(account.id),
    () => client.createAccount({ name: "New" }),
    () => client.acceptInvite(link),
    () => other.put("secret", 1),
    () => other.encrypt("secret", "row"),
    () => other.invite(),
  ]) {
    assert.equal((await refused(call(), "forbidden")).reason, "retired");
  }

  await client.secureIdentity({ password: fay.login.password });
  assert.deepEqual(ids(await client.openAccount(account.id)), ["t1", "secret"]);
  await other.put("secret", 1);
  await refused(bobs.sync(), "forbidden");
  await refused(untouched.sync(), "unauthenticated");
  assert.deepEqual(
    (await (await client.openAccount(account.id)).members()).map(({ id }) => id),
    [client.user.id],
  );
});

test("a queue is not given to a successor whom only a fork of its history names", async (t) => {
  const dan = await person(server, "Dan");
  t.after(() => dan.close());
  const [account, bobs] = await household(ann, [bob, "admin"], dan);
  const phone = await deviceOf(server, dan);
  const restore = await backUp(server);
  await account.removeMember(bob.user.id);
  const view = await phone.open(account);
  await restore();
  await view.put("t2", "not for Bob");

  const impostor = await resetByMail(server, dan, "a temporary password");
  t.after(() => impostor.close());
  await impostor.askToReturn();
  await bobs.approve((await bobs.members()).find(({ kind }) => kind === "request").id);
  await (await phone.restart()).signIn(impostor.login);
  await (await phone.open(account)).flush();
  await bobs.sync();
  assert.deepEqual(ids(bobs), ["t1"]);
  assert.equal(valuesOf((await phone.client.strandedCopies(dan.login))[0].records).t2, "not for Bob");
});
