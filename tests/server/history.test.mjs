// How long the server keeps history, and how much of it.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { after, describe, test } from "node:test";
import { valuesOf } from "../sdk/devices.mjs";
import { household, refused } from "../sdk/household.mjs";
import { join, people, person, visitor } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { mapStorage } from "../support/storage.mjs";
import { waitFor } from "../support/wait.mjs";
import { sql } from "./requests.mjs";
import "../support/quick-passwords.mjs";

const QUOTA = 30_000;
const SMALL = ["--max-account-bytes", `${QUOTA}`, "--max-reserve-bytes", "2000", "--sweep-interval", "0.05"];
const DAY = 86_400_000;

/** Inviting writes a snapshot if there is anything to hide, and keeps the history. */
const tidy = (account) => account.invite({ approval: true });

/** Repeats `act` until it is refused, and gives the error. */
async function untilRefused(act) {
  for (let count = 0; count < 200; count++) {
    const error = await act(count).then(
      () => undefined,
      (error) => error,
    );
    if (error) return error;
  }
  assert.fail("It is never refused");
}

for (const database of ["sqlite", "postgres"]) {
  describe(database, async () => {
    const server = await startServer({ database, args: SMALL });
    after(() => server.stop());
    const [ann, bob] = await people(server, "Ann", "Bob");
    const count = async (rows) => Number((await sql(server, `SELECT count(*) FROM ${rows}`))[0][0]);

    /** Its second client is the same device after a restart, which is not fresh. */
    async function withStolenDevice(name) {
      const kept = { storage: mapStorage(), deviceKey: randomBytes(32), autoCompact: false };
      return [await person(server, name, kept), await visitor(server, kept)];
    }

    test("what a snapshot replaced is kept for 30 days and then swept, with the keys from then", async () => {
      const [account, bobs] = await household(ann, bob);
      await bobs.delete("t1");
      await account.rotateKey();
      await tidy(account);
      await account.put("t2", 1);
      const age = (days) => sql(server, `UPDATE history SET replaced_at = ${Date.now() - days * DAY}`);
      const left = async () => [await count("commits WHERE body IS NOT NULL"), await count("grants")];
      await age(29.9);
      await server.restart();
      assert.equal((await ann.serverInfo()).historyDays, 30);
      assert.equal((await account.history()).length, 3);
      assert.deepEqual(await left(), [4, 6]);

      await age(30.1);
      await waitFor(async () => (await count("history")) === 0);
      assert.deepEqual(await left(), [2, 2]);
      assert.equal(await count("accounts WHERE history_bytes = 0"), 1);
      // The snapshot's own time says that its history is still owed.
      await refused(account.history(), "tampered", /leaves out history/);
    });

    test("the operator can keep less, and then more again", async () => {
      const [account] = await household(ann);
      await account.delete("t1");
      const changes = await account.history();
      await tidy(account);
      await account.put("t2", 1);
      await server.restart({ args: [...SMALL, "--history-days", "0"] });
      await waitFor(async () => (await count("history")) === 0);
      await server.restart({ args: SMALL });
      assert.equal((await account.history()).length, 1);
      assert.deepEqual(await account.undo(changes), { undone: [], skipped: ["t1"] });
    });

    test("an owner's stolen device can neither erase the history, push it out, nor block the undo", async () => {
      const [cat, stolen] = await withStolenDevice("Cat");
      const [account] = await household(cat);
      await account.put("precious", "x".repeat(QUOTA - 5_000));
      const [records, thiefs] = [valuesOf(account.list()), await stolen.openAccount(account.id)];
      await thiefs.deleteMany(Object.keys(records));
      const deletions = await account.history({ limit: 1 });
      await refused(thiefs.compact(), "confirmation_required");

      const junk = "j".repeat(QUOTA / 3);
      const full = await untilRefused(() => tidy(thiefs).then(() => thiefs.put("junk", junk)));
      assert.match(full.message, /history is full/);
      await refused(Promise.reject(await untilRefused(() => thiefs.put("junk", junk))), "too_large");
      await thiefs.put("junk", "j").catch(() => thiefs.delete("junk"));
      const flip = async () => thiefs.undo(await thiefs.history({ limit: 1 }));
      await refused(Promise.reject(await untilRefused(flip)), "confirmation_required", /is full/);
      assert.equal(await count(`accounts WHERE stored_bytes > ${10 * QUOTA}`), 0);

      assert.deepEqual((await account.undo(deletions)).skipped, []);
      await account.delete("junk");
      assert.deepEqual(valuesOf(account.list()), records);
      await account.compact();
      assert.deepEqual([await account.history(), valuesOf((await join(account, bob)).list())], [[], records]);
    });

    test("a member who is not fresh can undo in an account that is full", async () => {
      const [dan, remembered] = await withStolenDevice("Dan");
      const [account, bobs] = await household(ann, bob, dan);
      await account.put("precious", "x".repeat(QUOTA / 2));
      await bobs.delete("precious");
      await untilRefused((index) => bobs.put(`junk${index}`, "j".repeat(500)));
      await untilRefused(() => bobs.delete("absent"));
      const dans = await remembered.openAccount(account.id);
      assert.deepEqual((await dans.undo(await dans.history({ author: bob.user.id }))).skipped, []);
      assert.deepEqual(Object.keys(valuesOf(dans.list())), ["t1", "precious"]);
    });
  });
}
