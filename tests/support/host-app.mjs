// An app with a login of its own, and the browsers that its users sign in on.

import { randomBytes } from "node:crypto";
import { KeyfoldAdmin } from "keyfold/server";
import { visitor } from "./people.mjs";
import { startJwtIssuer } from "./provider.mjs";
import { startServer } from "./server.mjs";
import { mapStorage } from "./storage.mjs";

export const ADMIN_TOKEN = "an-admin-token-for-the-tests";
export const PASSPHRASE = "a passphrase of my own";

let count = 0;

/** A JWT's claims, for someone whom no other test has. */
export function claimsOf(name) {
  const sub = `${name.toLowerCase()}-${++count}`;
  return { sub, name, email: `${sub}@example.com`, email_verified: true };
}

export async function startHostApp({ args = [], env = {}, ...options } = {}) {
  const issuer = await startJwtIssuer();
  const server = await startServer({
    ...options,
    args: [...issuer.args, ...args],
    env: { KEYFOLD_ADMIN_TOKEN: ADMIN_TOKEN, ...env },
  });

  /** Set its `claims` to sign someone in to the app, to null to sign them out, or to an error that `getJwt` throws. */
  function browser(claims, more = {}) {
    const lasting = { storage: mapStorage(), deviceKey: randomBytes(32), ...more };
    const getJwt = async () => {
      if (self.claims instanceof Error) throw self.claims;
      return self.claims && issuer.sign(self.claims);
    };
    const self = {
      claims,
      storage: lasting.storage,
      open: (own) => visitor(server, { ...lasting, getJwt, ...own }),
    };
    return self;
  }

  /** An unlocked client, with its `browser`, its `recoveryKey`, and `id` for the admin's calls. */
  async function user(name, claims = claimsOf(name)) {
    const own = browser(claims);
    const client = await own.open();
    const { recoveryKey } = await client.unlock({ passphrase: PASSPHRASE });
    return Object.assign(client, { browser: own, recoveryKey, id: { externalId: claims.sub } });
  }
  return { server, issuer, browser, user, admin: new KeyfoldAdmin({ url: server.url, token: ADMIN_TOKEN }) };
}
