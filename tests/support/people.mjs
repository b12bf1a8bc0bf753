// People, set up in one line each. Every sign-up costs an Argon2id run, so share them between tests.

import { Keyfold } from "keyfold";

let count = 0;

/** A name, with an address and a password that nobody else in this process has. */
export function credentials(name) {
  count += 1;
  const login = `${name.toLowerCase().replace(/[^a-z]/g, "") || "person"}${count}`;
  return { name, email: `${login}@example.com`, password: `plum violin ${login} harbour` };
}

/**
 * A signed-up, verified client. Its `login` holds `{ name, email, password, recoveryKey }`.
 * `options` may set `email`, `password` and `verified: false`; the rest, such as the `url` of a proxy or a
 * `storage`, go to `Keyfold.connect`.
 */
export async function person(server, name, { email, password, verified = true, ...options } = {}) {
  const login = { ...credentials(name), ...(email && { email }), ...(password && { password }) };
  const client = await visitor(server, options);
  const { recoveryKey } = await client.signUp(login);
  if (verified) await client.verifyEmail(await server.outbox.code(login.email));
  return Object.assign(client, { login: { ...login, recoveryKey } });
}

/** `const [ann, bob] = await people(server, "Ann", "Bob")` */
export function people(server, ...names) {
  return Promise.all(names.map((name) => person(server, name)));
}

/** A client that is not signed in. */
export function visitor(server, options = {}) {
  return Keyfold.connect({ url: server.url, ...options });
}

/** The same person, signed in on a device with nothing stored. */
export async function newDevice(server, { login }, options) {
  const client = await visitor(server, options);
  await client.signIn({ email: login.email, password: login.password });
  return Object.assign(client, { login });
}

/** Brings `client` into `account` by a link with these terms; gives their own view of the account. */
export async function join(account, client, terms = {}) {
  const { link } = await account.invite(terms);
  return (await client.acceptInvite(link)).account;
}

/** Gives the person a new identity, by the mailed link and with the same password. Gives `{ recoveryKey }`. */
export async function resetIdentity(server, client) {
  const { email, password } = client.login;
  await client.requestReset(email);
  return client.resetIdentity({ link: await server.outbox.link(email, "/reset#"), newPassword: password });
}
