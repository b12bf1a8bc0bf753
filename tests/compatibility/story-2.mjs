// What version 2 adds to the fixtures, in an account of its own: new keys, a new name, an app's own data,
// an offline queue and a provisional change.

import { buffer } from "node:stream/consumers";
import * as keys from "keyfold/crypto";
import { outwait } from "../sdk/waiting.mjs";
import { sql } from "../security/kit/database.mjs";
import { copyOf, passwordKept, remembering, resetByMail } from "../support/logins.mjs";
import { join, people, person, visitor } from "../support/people.mjs";
import { describeAccount } from "./describe.mjs";
import { encodeStorage, FOREVER, hex } from "./story.mjs";

const CENTURY_MS = 100 * 365 * 24 * 60 * 60 * 1000;
const [TEXT, CONTEXT] = ["the lease, signed à trois", "scan/4"];

export async function playSecondStory(server) {
  const phone = remembering();
  const gil = await person(server, "Gil", phone);
  const [hal, ivy, jo] = await people(server, "Hal", "Ivy", "Jo");
  const account = await gil.createAccount({ name: "Flat" });
  for (const client of [hal, ivy, jo]) await (await join(account, client, FOREVER)).put(client.login.name, 1);
  const [row, file] = [await account.encrypt(TEXT, CONTEXT), await encryptFile(account)];
  await account.rename("Our flat 🔑");

  // Hal replaces his own keys, Gil vouches for Ivy's, and Jo is left asking.
  hal.login.recoveryKey = (await hal.secureIdentity({ password: hal.login.password })).recoveryKey;
  const ivyAgain = await resetByMail(server, ivy, "starting all over");
  const joAgain = await resetByMail(server, jo, "starting once more");
  await outwait(server);
  await ivyAgain.askToReturn();
  await account.approve(ivyAgain.user.id);
  const [{ safetyNumber }] = await joAgain.askToReturn();
  const described = await describeAccount(account);
  await account.markVerified(hal.user.id);
  await account.membershipToken({ audience: "my-api" });
  await passwordKept(phone, gil);

  const reloaded = await copyOf(server, phone);
  await (await reloaded.openAccount((await gil.createAccount({ name: "Spare" })).id)).destroy();
  await sql(server, `UPDATE changes SET settles_at = settles_at + ${CENTURY_MS}`);

  const cutOff = await visitor(server, {
    ...phone,
    fetch: () => Promise.reject(new TypeError("no network")),
  });
  await (await cutOff.openAccount(account.id, { offline: true })).put("in a tunnel", { cents: -450 });

  const key = keys.AccountKey.generate();
  const logins = Object.entries({ gil, hal, ivy: ivyAgain, jo: joAgain });
  const facts = {
    people: Object.fromEntries(logins.map(([name, { login, user }]) => [name, { ...login, id: user.id }])),
    account: described,
    safetyNumber,
    data: { text: TEXT, context: CONTEXT, row: hex(row), file },
    standalone: { key: hex(key.export()), file: await encryptFile(key) },
    jwks: await (await fetch(`${server.url}/api/v1/jwks.json`)).json(),
    device: { deviceKey: hex(phone.deviceKey), storage: encodeStorage(phone.storage.values) },
  };
  for (const client of [gil, hal, ivy, jo, ivyAgain, joAgain, reloaded, cutOff]) client.close();
  return facts;
}

async function encryptFile(holder) {
  return hex(await buffer(await holder.encryptFile(new Blob([TEXT]), CONTEXT)));
}
