// What a device's own work costs as its queue, its history or its accounts grow, and what too much input costs it.

import { setImmediate as nextTurn } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { OVERSIZED } from "../../sdk/oversized-calls.mjs";
import { remembering } from "../../support/logins.mjs";
import { person } from "../../support/people.mjs";
import { startServer } from "../../support/server.mjs";
import { aside, atMost, interleave, worstOf } from "../measure.mjs";
import { same } from "../records.mjs";

const EDITS = 393;
const DOCUMENT_BYTES = 200_000;
const ACCOUNTS = { large: 500, small: 50 };
const YARDSTICK = 100_000_000;

/** One record is rewritten again and again, each time beside a small one that stays. */
export function heap() {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  const used = async () => {
    for (let round = 0; round < 3; round++) await nextTurn(collect());
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  };
  const document = (edit) => ["doc", String(edit).padEnd(DOCUMENT_BYTES, "x")];
  const small = Array.from({ length: EDITS }, (_, edit) => [`t${edit}`, 1]);

  return withServer(async (server) => {
    /** What closing the client frees, which leaves out the code that has been compiled meanwhile. */
    const retained = async (write) => {
      const held = {};
      await (async () => {
        held.client = await signUp(server);
        const account = await held.client.createAccount({ name: "Household" });
        await write(account);
        same(account.list().length, EDITS + 1, "the number of records");
        same(account.get("doc"), document(EDITS - 1)[1], "the document");
      })();
      const open = await used();
      held.client.close();
      held.client = undefined;
      return { kB: (open - (await used())) / 1000 };
    };
    const { edited, once } = await interleave(3, {
      edited: () =>
        retained(async (account) => {
          for (const [edit, record] of small.entries()) await account.putMany([record, document(edit)]);
        }),
      once: () => retained((account) => account.putMany([...small, document(EDITS - 1)])),
    });
    return [
      { name: "heap", ...atMost(3, edited.kB, once.kB, "kB"), beside: "the same records written once" },
    ];
  });
}

export function securing() {
  return withServer(async (server) => {
    const [small, large] = [
      await secureWith(server, ACCOUNTS.small),
      await secureWith(server, ACCOUNTS.large),
    ];
    return [
      worstOf("growth-securing", `itself at ${ACCOUNTS.small} accounts`, {
        "requests for each account": atMost(1.5, large.requests, small.requests, "requests"),
        "storage keys listed for each account": atMost(1.5, large.listed, small.listed, "keys"),
        "time for each account": aside(large.ms, small.ms),
        "requests at once": aside(large.atOnce, small.atOnce, "requests"),
      }),
    ];
  });
}

async function secureWith(server, accounts) {
  const counts = { requests: 0, listed: 0, underWay: 0, atOnce: 0 };
  const device = remembering({
    fetch(url, init) {
      counts.requests += 1;
      counts.atOnce = Math.max(counts.atOnce, ++counts.underWay);
      return fetch(url, init).finally(() => counts.underWay--);
    },
  });
  const { keys, values } = device.storage;
  device.storage.keys = () => {
    counts.listed += values.size;
    return keys();
  };
  const client = await signUp(server, device);
  for (let made = 0; made < accounts; made++) await client.createAccount({ name: "Household" });
  // A call that lists nothing has still been measured.
  Object.assign(counts, { requests: 0, listed: values.size, atOnce: 0 });
  const start = performance.now();
  const { unfinished } = await client.secureIdentity({ password: client.login.password });
  const ms = (performance.now() - start) / accounts;
  same(unfinished, [], "the accounts that are unfinished");
  client.close();
  return {
    ms,
    requests: counts.requests / accounts,
    listed: counts.listed / accounts,
    atOnce: counts.atOnce,
  };
}

/** A value must be turned into JSON to be measured, so that is the yardstick. */
export function oversized() {
  return withServer(async (server) => {
    const client = await signUp(server, remembering());
    const account = await client.createAccount({ name: "Household" });
    const offline = await client.openAccount(account.id, { offline: true });
    const timed = async (characters, use) => {
      const text = Buffer.alloc(characters, "x").toString();
      const start = performance.now();
      await use(text);
      return { ms: performance.now() - start };
    };
    const parts = {};
    for (const [name, [characters, call]] of Object.entries(OVERSIZED)) {
      const refuse = async (text) =>
        same(
          (await call({ client, account, offline }, text).catch((error) => error))?.code,
          "too_large",
          name,
        );
      const { refusing, copying } = await interleave(3, {
        refusing: () => timed(characters, refuse),
        copying: () => timed(YARDSTICK, JSON.stringify),
      });
      parts[name] = atMost(2, refusing.ms, copying.ms);
    }
    client.close();
    return [worstOf("oversized", "JSON.stringify of 100 MB", parts)];
  });
}

async function withServer(use) {
  const server = await startServer({ database: "sqlite", args: ["--verify-email", "off"] });
  return use(server).finally(() => server.stop());
}

function signUp(server, options) {
  return person(server, "Ann", { verified: false, autoCompact: false, ...options });
}
