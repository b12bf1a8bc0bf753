// Devices that keep their storage across restarts, and can lose their network with no waiting.

import { randomBytes } from "node:crypto";
import { afterEach } from "node:test";
import { visitor } from "../support/people.mjs";
import { mapStorage } from "../support/storage.mjs";

const running = [];
afterEach(() => {
  for (const client of running.splice(0)) client.close();
});

/** Its `client` is signed in as `who`, if anyone. `restart()` gives the next run's. */
export async function deviceOf(server, who, storage = mapStorage()) {
  const device = {
    storage,
    deviceKey: randomBytes(32),
    online: true,
    requests: [],
    /** The commits that the server has acknowledged. */
    stored: [],
    /** May return an answer to give in the server's place. */
    intercept: undefined,
    async fetch(url, init) {
      if (!device.online) throw new TypeError("fetch failed");
      const route = `${init?.method} ${new URL(url).pathname}`;
      device.requests.push(route);
      const answer = (await device.intercept?.(route)) ?? (await fetch(url, init));
      if (answer.ok && route.endsWith("/commits")) device.stored.push(init.body);
      return answer;
    },
    /** Another client on the same storage, beside the present one. */
    async tab(options) {
      const { storage, deviceKey, fetch } = device;
      return running[running.push(await visitor(server, { storage, deviceKey, fetch, ...options })) - 1];
    },
    async restart() {
      device.client?.close();
      device.client = Object.assign(await device.tab(), { login: who?.login });
      return device.client;
    },
    open: ({ id }) => device.client.openAccount(id, { offline: true }),
  };
  await device.restart();
  if (who) await device.client.signIn(who.login);
  return device;
}

export const valuesOf = (list) => Object.fromEntries(list.map(({ id, value }) => [id, value]));
