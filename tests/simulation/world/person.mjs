// A person, what they remember of their login, and how they get onto a device.

import { openIdentity, parseRecoveryKey, unlessRefused } from "../../interop/reader/index.mjs";

export class Person {
  /** Every identity that they have had, by id. The value is its keys, if a recovery key for it was ever shown. */
  identities = new Map();
  /** Newest first. After a restore, or a change that was cut short, an earlier one is the right one. */
  passwords = [];
  #world;
  #turn = Promise.resolve();

  constructor(world, name) {
    this.#world = world;
    this.name = name;
    this.email = `${name}@example.com`;
    this.newPassword();
  }

  newPassword() {
    this.passwords.unshift(`plum violin ${this.name} ${this.passwords.length}`);
    return this.passwords[0];
  }

  /** Calls `use` with each password until one is right. None older than that is tried: it would undo a reset. */
  async withPassword(use, passwords = this.passwords) {
    for (const password of passwords) {
      try {
        return await use(password);
      } catch (error) {
        if (error.code !== "invalid_credentials" || password === passwords.at(-1)) throw error;
      }
    }
  }

  /** Signs up if the server does not know them, as at first or after a restore. */
  signIn(device) {
    // On one device at a time, or they might sign up twice.
    this.#turn = this.#turn.catch(() => {}).then(() => this.#signIn(device));
    return this.#turn;
  }

  async #signIn(device) {
    const { client } = device;
    const { email } = this;
    const signIn = (password) => client.signIn({ email, password });
    try {
      await (this.#hasSignedUp() ? this.withPassword(signIn) : this.#signUp(client));
    } finally {
      if (client.user) device.seatFor(this.#world.personWith(client.user.email));
    }
    // A call that was cut short has left them with keys for which they have no recovery key.
    if (!this.identities.get(client.user.id))
      await this.learn((await this.afresh(device, () => client.replaceRecoveryKey())).recoveryKey);
  }

  /** For a call that needs a fresh sign-in. The password from a reset gives one only after the waiting period. */
  async afresh({ client }, call) {
    try {
      return await call();
    } catch (error) {
      if (error.code !== "confirmation_required") throw error;
    }
    const confirm = () => this.withPassword((password) => client.confirmIdentity({ password }));
    if ((await confirm()).settlesAt) await this.#world.operator.outwait().then(confirm);
    return call();
  }

  /** Works out the identity, as a thief of the recovery key could from the traffic. Gives its id. */
  async learn(recoveryKey) {
    const { entropy } = parseRecoveryKey(recoveryKey);
    for (const { body } of this.#world.network.exchanges.toReversed()) {
      for (const [, wrapped] of body.toString("latin1").matchAll(/"wrappedSeed":"([\w-]+)"/g)) {
        const keys = await unlessRefused(() =>
          openIdentity("recovery", entropy, Buffer.from(wrapped, "base64url")),
        );
        if (!keys) continue;
        this.identities.set(keys.id, keys);
        return keys.id;
      }
    }
    throw new Error("No request has a seed that this recovery key opens");
  }

  hasVerifiedAddress() {
    const { history } = this.#world;
    return history.all("verified").some(({ person, at }) => person === this && history.survives(at));
  }

  #hasSignedUp() {
    const { history, network } = this.#world;
    const signsUp = ({ path, status, body }) =>
      path.endsWith("/users") && status < 300 && body.includes(this.email);
    return network.exchanges.some((exchange) => signsUp(exchange) && history.survives(exchange.at));
  }

  async #signUp(client) {
    const { name, email, passwords } = this;
    const { history, operator } = this.#world;
    const signUp = async () =>
      this.learn((await client.signUp({ name, email, password: passwords[0] })).recoveryKey);
    const { code } = await operator.mailAfter(signUp, this, (mail) => mail.code);
    await client.verifyEmail(code);
    history.note("verified", { person: this });
  }
}
