// What the SDK's tests share: a server with three people, and a few questions to ask of an account.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join as joinPath } from "node:path";
import { after } from "node:test";
import { KeyfoldError } from "keyfold";
import { join, people } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";

export async function neighbourhood(options) {
  const server = await startServer(options);
  const [ann, bob, cat] = await people(server, "Ann", "Bob", "Cat");
  after(async () => {
    for (const client of [ann, bob, cat]) client.close();
    await server.stop();
  });
  return { server, ann, bob, cat };
}

/** A new account of `owner`'s with one record, then each guest's view of it. A guest may be `[client, role]`. */
export async function household(owner, ...guests) {
  const account = await owner.createAccount({ name: "Household" });
  await account.put("t1", { payee: "Baker", cents: -450 });
  const views = [];
  for (const [client, role] of guests.map((guest) => [guest].flat()))
    views.push(await join(account, client, { role }));
  return [account, ...views];
}

/** Gives the error, which must be a KeyfoldError with this code. */
export async function refused(promise, code, message = /./) {
  const error = await promise.then(
    () => assert.fail(`Expected ${code}, but the call succeeded`),
    (error) => error,
  );
  assert.ok(error instanceof KeyfoldError, error);
  assert.equal(error.code, code, error);
  assert.match(error.message, message);
  return error;
}

/** A record without its time, which must be of a moment ago. */
export function untimed({ time, ...record }) {
  assert.ok(Math.abs(Date.now() - time) < 120_000, `Its time is ${time}`);
  return record;
}

export function ids(account) {
  return account.list().map(({ id }) => id);
}

export async function statusOf(account, invite) {
  return (await account.invitations()).find(({ id }) => id === invite.id)?.status;
}

export async function events(account) {
  return (await account.activity()).events.map(({ kind }) => kind).reverse();
}

export function databaseBytes({ dataDir }) {
  const files = readdirSync(dataDir, { withFileTypes: true }).filter((entry) => entry.isFile());
  return Buffer.concat(files.map(({ name }) => readFileSync(joinPath(dataDir, name))));
}

/** A hook that acts on the first request to match `route`, such as "POST /commits", and then stands aside. */
export function once(route, act) {
  let done = false;
  return (...messages) => {
    if (done || !matches(messages.at(-1), route)) return undefined;
    done = true;
    return act(...messages);
  };
}

export function matches({ method, path }, route) {
  const [wanted, ending] = route.split(" ");
  return method === wanted && path.split("?")[0].endsWith(ending);
}
