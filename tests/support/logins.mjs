// What tests of a login's life share: devices that remember, copies of them, bare tokens, and passing time.

import { randomBytes } from "node:crypto";
import { visitor } from "./people.mjs";
import { VERSION } from "./server.mjs";
import { mapStorage } from "./storage.mjs";
import { waitFor } from "./wait.mjs";

/** Options for `person`, `newDevice` or `visitor`: a device that remembers its sign-in and keeps a cache. */
export function remembering(options = {}) {
  return { storage: mapStorage(), deviceKey: randomBytes(32), ...options };
}

/** A client on a copy of all that `device` has stored: a thief's, or the same device after a restart. */
export function copyOf(server, device) {
  return visitor(server, { ...device, storage: mapStorage(new Map(device.storage.values)) });
}

/** A `fetch` for `Keyfold.connect` that notes the client's bearer token, and `send`s requests with that alone. */
export function tokenTap(server) {
  let authorization;
  return {
    fetch(url, init) {
      authorization = new Headers(init.headers).get("authorization") ?? authorization;
      return fetch(url, init);
    },
    token: () => authorization.replace("Bearer ", ""),
    /** Gives the answer's status, and its JSON if it has any. */
    async send(route, body) {
      const [method, path] = route.split(" ");
      const headers = { ...VERSION, authorization, "content-type": "application/json" };
      const answer = await fetch(`${server.url}/api/v1${path}`, {
        method,
        headers,
        body: JSON.stringify(body),
      });
      const text = await answer.text();
      return { status: answer.status, json: text ? JSON.parse(text) : undefined };
    },
  };
}

/** Someone with the mailbox resets the login from a new client, whose `login` has the new credentials. */
export async function resetByMail(server, { login }, password, options) {
  const client = await visitor(server, options);
  const link = await resetLink(server, client, login.email);
  const { recoveryKey, settlesAt } = await client.resetIdentity({ link, newPassword: password });
  return Object.assign(client, { settlesAt, login: { ...login, password, recoveryKey } });
}

/** Resets the login on a device that never had its keys, and signs `client` in under the new ones. */
export async function loseEveryKey(server, client) {
  (await resetByMail(server, client, client.login.password)).close();
  await client.signIn(client.login);
}

export async function resetLink(server, client, email) {
  await client.requestReset(email);
  return server.outbox.link(email, "/reset#");
}

/** Waits for the next mail to `email` with such a subject. */
export function told(server, email, subject) {
  return server.outbox.next(email, (mail) => subject.test(mail.subject));
}

/** The seed goes under the password in the background. Waits until this device has it so for its user. */
export function passwordKept({ storage }, { user }) {
  return waitFor(() => storage.values.has(`keyfold/kept/${user.id}/password`), "the seed to be kept");
}
