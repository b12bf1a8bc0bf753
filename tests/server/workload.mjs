// People who keep writing, queueing, joining, being removed and getting new keys whatever happens to the server, and a record of what
// it has acknowledged to them.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { join, newDevice, person } from "../support/people.mjs";
import { randomness } from "../support/random.mjs";
import { mapStorage } from "../support/storage.mjs";
import { waitFor } from "../support/wait.mjs";

const PASSING = ["network", "timeout", "unavailable", "conflict"];

/** Repeats `step` while its error is one that passes. After such a one, `doneIf` shows that it had worked. */
export async function persist(step, doneIf) {
  for (let doubt = false; ; doubt = true) {
    try {
      return await step();
    } catch (error) {
      if (doubt && error.code === doneIf) return undefined;
      if (!PASSING.includes(error.code)) throw error;
    }
  }
}

export class Workload {
  acknowledged = { records: [], joins: [], removals: 0, identities: [] };
  /** Requests that write, and have been sent but not answered. */
  inFlight = 0;
  #server;
  #clients;
  #account;
  #queue;
  #queued;
  #running = true;
  #loops;
  #failure;
  #random;

  static async start(server, seed = 1) {
    const workload = new Workload();
    workload.#random = randomness(`${seed}/workload`);
    await workload.#start(server);
    return workload;
  }

  get failed() {
    return this.#failure !== undefined;
  }

  /** Waits until a write and a change of membership have been acknowledged from now on. */
  async progress() {
    const counts = () => [
      this.acknowledged.records.length,
      this.acknowledged.joins.length + this.acknowledged.removals,
    ];
    const before = counts();
    await waitFor(() => this.#failure ?? counts().every((count, index) => count > before[index]), "progress");
    assert.ifError(this.#failure);
  }

  /** Stops, and checks on a device that verifies both chains from their start that nothing is missing. */
  async verify() {
    this.#running = false;
    await Promise.all(this.#loops);
    assert.ifError(this.#failure);
    await persist(() => this.#queue.flush());
    const { identities, ...acknowledged } = this.acknowledged;
    const device = await newDevice(this.#server, this.#clients[0]);
    const account = await device.openAccount(this.#account.id);
    const { events } = await account.activity();
    const ofKind = (kind) => events.filter((event) => event.kind === kind);
    assert.deepEqual(
      {
        records: account
          .list()
          .map(({ id }) => id)
          .sort(),
        joins: ofKind("join")
          .map(({ invitationId }) => invitationId)
          .sort(),
        removals: ofKind("remove").length,
      },
      {
        ...acknowledged,
        records: this.acknowledged.records.toSorted(),
        joins: this.acknowledged.joins.toSorted(),
      },
    );
    assert.deepEqual(account.problems, []);
    // A queued write that arrived twice would have been written again after the one that followed it.
    assert.equal(account.get("queued-last"), this.#queued);
    assert.ok(identities.length > 0 && ofKind("replace").length >= identities.length);
    assert.ok(
      (await account.members()).some(({ id }) => id === identities.at(-1)),
      "the newest keys are a member",
    );
    assert.equal((await account.members()).filter(({ status }) => status === "active").length, 5);
    device.close();
  }

  close() {
    this.#running = false;
    for (const client of this.#clients) client.close();
  }

  async #start(server) {
    const counting = async (url, init) => {
      const weight = init.method === "GET" ? 0 : 1;
      this.inFlight += weight;
      return fetch(url, init).finally(() => {
        this.inFlight -= weight;
      });
    };
    const options = { verified: false, fetch: counting };
    this.#server = server;
    this.#clients = await Promise.all(
      ["Ann", "Bob", "Cat", "Dan", "Eve", "Fay"].map((name) =>
        person(server, name, { ...options, ...(name === "Eve" && { storage: mapStorage() }) }),
      ),
    );
    const [ann, bob, cat, dan, eve, fay] = this.#clients;
    this.#account = await ann.createAccount({ name: "Household" });
    const writers = [await join(this.#account, bob), await join(this.#account, cat)];
    for (const client of [eve, fay]) await join(this.#account, client);
    this.#queue = await eve.openAccount(this.#account.id, { offline: true });
    this.acknowledged.records.push("queued-last");
    this.acknowledged.joins = (await this.#account.invitations()).map(({ id }) => id);
    const steps = writers.map((account, index) => (round) => this.#write(account, `${index}-${round}`));
    steps.push(
      (round) => this.#enqueue(round),
      () => this.#secure(fay),
    );
    this.#loops = [...steps, (round) => this.#comeAndGo(dan, round)].map((step) => this.#repeat(step));
  }

  async #repeat(step) {
    try {
      for (let round = 0; this.#running; round++) await step(round);
    } catch (error) {
      this.#failure ??= error;
    }
  }

  async #write(account, id) {
    await persist(() => account.put(id, { id }));
    this.acknowledged.records.push(id);
  }

  /** These are acknowledged by the device, whether or not the server is there. */
  async #enqueue(round) {
    await this.#queue.put(`queued-${round}`, { round });
    this.acknowledged.records.push(`queued-${round}`);
    await this.#queue.put("queued-last", round);
    this.#queued = round;
    await (round % 10 === 9 ? persist(() => this.#queue.flush()) : sleep(50));
  }

  /** A kill can lose the answer that brings the new sign-in, and the person then signs in as they would. */
  async #secure(client) {
    const { email, password } = client.login;
    const signedIn = (step) =>
      persist(() =>
        step().catch(async (error) => {
          if (!["unauthenticated", "invalid_credentials"].includes(error.code)) throw error;
          await client.signIn({ email, password });
          return step();
        }),
      );
    let { unfinished } = await signedIn(() => client.secureIdentity({ password }));
    while (unfinished.length > 0) {
      assert.deepEqual(
        unfinished.filter(({ error }) => !PASSING.includes(error.code)),
        [],
      );
      unfinished = await signedIn(() => client.finishSecuring());
    }
    this.acknowledged.identities.push(client.user.id);
    // Each round takes two runs of Argon2id, which would otherwise leave the others little time.
    await sleep(this.#random.next() * 1000);
  }

  async #comeAndGo(guest, round) {
    const invite = await persist(() => this.#account.invite());
    await persist(() => guest.acceptInvite(invite.link), "already_member");
    this.acknowledged.joins.push(invite.id);
    await persist(() => this.#account.removeMember(guest.user.id), "not_found");
    this.acknowledged.removals += 1;
    if (round % 3 === 2) await persist(() => this.#account.compact());
  }
}
