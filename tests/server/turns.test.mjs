// Fair turns between writers, on one server and across two replicas. Round trips are counted, not timed.

import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { Keyfold } from "keyfold";
import { startLink } from "../support/link.mjs";
import { credentials, join } from "../support/people.mjs";
import { createDatabase, sharedPostgresUrl } from "../support/postgres.mjs";
import { startServer, VERSION } from "../support/server.mjs";
import { waitFor } from "../support/wait.mjs";
import { sql } from "./requests.mjs";
import "../support/quick-passwords.mjs";

const args = ["--verify-email", "off"];
const databaseUrl = await createDatabase(await sharedPostgresUrl());
const [alone, ...replicas] = await Promise.all([
  startServer({ args, database: "sqlite" }),
  startServer({ args, databaseUrl }),
  startServer({ args, databaseUrl }),
]);
const clients = [];
after(async () => {
  for (const client of clients) client.close();
  await Promise.all([alone, ...replicas].map((server) => server.stop()));
});

/** Someone with a link of their own to `server`. */
async function writer(server) {
  const link = await startLink(server);
  const client = await Keyfold.connect({ url: link.url });
  clients.push(client);
  await client.signUp(credentials("Writer"));
  return Object.assign(client, { link });
}

/** An account of the first's, and each one's view of it. Each link then takes as long as is given. */
async function share(...pairs) {
  for (const [{ link }] of pairs) link.milliseconds = 0;
  const views = [await pairs[0][0].createAccount({ name: "Busy" })];
  for (const [client] of pairs.slice(1)) views.push(await join(views[0], client, { role: "admin" }));
  for (const view of views) await view.sync();
  for (const [{ link }, milliseconds] of pairs) link.milliseconds = milliseconds;
  return views;
}

/**
 * From now on no turn runs out and none is owed back, so the counts do not depend on this machine's speed. The
 * server ignores the fields that the old values end up in.
 */
async function stopTheClock(server) {
  const endless = `replace(replace(NEW.turns, '"length":', '"length":3600000,"was":'), '"debts":', '"debts":[],"was":')`;
  await sql(
    server,
    server.databaseUrl
      ? `CREATE FUNCTION endless() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.turns = ${endless}; RETURN NEW; END $$;
         CREATE TRIGGER endless BEFORE UPDATE OF turns ON accounts FOR EACH ROW EXECUTE FUNCTION endless()`
      : `CREATE TRIGGER endless AFTER UPDATE OF turns ON accounts
         BEGIN UPDATE accounts SET turns = ${endless} WHERE id = NEW.id; END`,
  );
}

/** Runs `act` while `step` is done over and over. Gives what `act` gives. */
async function during(step, act) {
  let [going, count] = [true, 0];
  const repeating = (async () => {
    while (going) await step(++count);
  })();
  await waitFor(() => count > 2);
  return act().finally(() => {
    going = false;
    return repeating;
  });
}

for (const [where, [first, second = first]] of [
  ["on one server", [alone]],
  ["across replicas", replicas],
]) {
  const [desk, phone] = await Promise.all([writer(first), writer(second)]);

  describe(where, () => {
    test("a member who takes turns and never uses them blocks neither writes nor their removal", async () => {
      const [account, theirs] = await share([desk, 20], [phone, 0]);
      await theirs.put("once", 1);
      // A commit that lost its race is refused for ever, and gets its sender a turn each time.
      await account.put("t0", 0);
      const { requests } = await phone.link.count(() => theirs.put("stale", 1));
      const [{ path, headers, body }] = requests;
      const grab = async () => {
        const { authorization } = headers;
        await (
          await fetch(second.url + path, { method: "POST", headers: { ...VERSION, authorization }, body })
        ).text();
        await sleep(10);
      };
      await during(grab, async () => {
        for (let count = 0; count < 20; count++) await account.put("t0", count);
        const { trips } = await desk.link.count(() => account.removeMember(phone.user.id));
        assert.ok(trips <= 4, `${trips} round trips`);
      });
      assert.equal(account.get("t0"), 19);
    });

    describe("while turns do not run out", () => {
      before(() => stopTheClock(first));

      test("a slow writer is stored within 5 round trips, however fast another writes", async (t) => {
        const [typing, saving] = await share([desk, 20], [phone, 150]);
        for (const pause of [100, 0]) {
          const type = (count) => typing.put("draft", count).then(() => sleep(pause));
          const { trips } = await during(type, () => phone.link.count(() => saving.put("saved", pause)));
          t.diagnostic(`${trips} round trips`);
          assert.ok(trips <= 5, `${trips} round trips`);
        }
        await Promise.all([typing.sync(), saving.sync()]);
        assert.deepEqual([typing.get("saved"), saving.get("draft")], [0, typing.get("draft")]);
      });

      test("an entry gets its turn too, among commits and among other entries", async () => {
        const [busy, inviting] = await share([desk, 20], [phone, 150]);
        for (const step of [(count) => busy.put("draft", count), () => busy.invite()]) {
          const { trips } = await during(step, () => phone.link.count(() => inviting.invite()));
          assert.ok(trips <= 8, `${trips} round trips`);
        }
      });
    });
  });
}

test("10 members write 10 records each at once, and none waits over 15 round trips", async (t) => {
  const crowd = await Promise.all(Array.from({ length: 10 }, (_, n) => writer(replicas[n % 2])));
  const views = await share(...crowd.map((client) => [client, 100]));
  const write = (view, n) => Promise.all(Array.from({ length: 10 }, (_, m) => view.put(`${n}/${m}`, m)));
  const counts = await Promise.all(crowd.map(({ link }, n) => link.count(() => write(views[n], n))));
  await views[0].sync();
  const records = views[0].list();
  // A request that waits in line lasts as many round trips as there are turns before it.
  const waited = counts.map(({ trips }, n) => trips + views[0].versionOf(`${n}/9`) - 1);
  t.diagnostic(`${counts.flatMap(({ requests }) => requests).length} requests; round trips: ${waited}`);
  assert.equal(records.length, 100);
  assert.ok(Math.max(...waited) <= 15, `${waited}`);
});
