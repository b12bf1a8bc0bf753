// Makes each oversized call against the server at the given URL, and then uses the account. It prints what happened as
// JSON, for a test that runs it with little memory.

import { Keyfold } from "keyfold";
import { remembering } from "../support/logins.mjs";
import { credentials } from "../support/people.mjs";
import { OVERSIZED } from "./oversized-calls.mjs";
import "../support/quick-passwords.mjs";

let sent = 0;
const device = remembering({
  url: process.argv[2],
  fetch(url, init) {
    sent += init?.body?.length ?? 0;
    return fetch(url, init);
  },
});
const client = await Keyfold.connect(device);
await client.signUp(credentials("Ann"));
const account = await client.createAccount({ name: "Household" });
const offline = await client.openAccount(account.id, { offline: true });

const refusals = {};
for (const [name, [characters, call]] of Object.entries(OVERSIZED)) {
  // So that the output says which call it was, should Node abort.
  console.error(`Trying ${name}`);
  sent = 0;
  const { code, message } = await call({ client, account, offline }, "x".repeat(characters)).then(
    () => ({ code: "accepted", message: "" }),
    (error) => error,
  );
  refusals[name] = { code, message: message.slice(0, 1_000), sent };
}

await offline.put("after", 1);
await offline.flush();
client.close();
const restarted = await Keyfold.connect(device);
const unsent = await restarted.unsentWrites();
const reopened = await restarted.openAccount(account.id);
const stored = [...device.storage.values.values()].reduce((sum, { length }) => sum + length, 0);
console.log(
  JSON.stringify({ refusals, unsent, stored, name: reopened.name, ids: reopened.list().map(({ id }) => id) }),
);
restarted.close();
