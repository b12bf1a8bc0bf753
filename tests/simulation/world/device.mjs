// A phone or a browser: a storage, a connection, and the client that runs on them until it crashes.

import { randomBytes } from "node:crypto";
import { Keyfold } from "keyfold";

export class Device {
  isOffline = false;
  /** How many more effects the client has before it crashes. One is a request, or a change of the storage. */
  crashIn = Infinity;
  /** Which of the coming changes of the storage fail: after `from` more, until `to` more. */
  failing = { from: 0, to: 0 };
  /** How many of the coming requests that change something are lost, and how many of their answers. */
  losing = { requests: 0, answers: 0 };
  /** How often each fault has struck. */
  struck = { crash: 0, storage: 0, network: 0, answer: 0 };
  stored = new Map();
  life;
  /** Who is, or was last, signed in here: `{ device, person }`, the same object for the same two. */
  seat;
  #world;
  #key = randomBytes(32);
  #seats = new Map();

  constructor(world, name, person) {
    this.#world = world;
    this.name = name;
    this.seatFor(person);
  }

  get client() {
    return this.life.client;
  }

  get mishaps() {
    return this.struck.crash + this.struck.storage + this.struck.network;
  }

  seatFor(person) {
    if (!this.#seats.has(person)) this.#seats.set(person, { device: this, person });
    this.seat = this.#seats.get(person);
    return this.seat;
  }

  copy(original) {
    [this.stored, this.#key] = [new Map(original.stored), original.#key];
  }

  /** Starts the client, unless it runs. */
  async start() {
    if (this.life && !this.life.isOver) return;
    const life = new Life();
    this.life = life;
    life.client = await Keyfold.connect({
      url: this.#world.operator.server.url,
      storage: this.#storage(life),
      deviceKey: this.#key,
      fetch: (url, init) => this.#fetch(life, url, init),
    });
    if (life.isOver) life.client.close();
    life.check();
    life.client.onUserChange(() => life.opened.clear());
    if (life.client.user) this.seatFor(this.#world.personWith(life.client.user.email));
  }

  /** Nothing that the client does from now on has any effect. */
  crash() {
    this.life?.end();
  }

  async withoutNetwork(use) {
    const { isOffline } = this;
    this.isOffline = true;
    await use().finally(() => (this.isOffline = isOffline));
  }

  heal() {
    this.isOffline = false;
    this.crashIn = Infinity;
    this.failing = { from: 0, to: 0 };
    this.losing = { requests: 0, answers: 0 };
  }

  /** An app keeps the `Account` that it has opened, so it may be out of date. */
  async open(account, { offline = false } = {}) {
    const { opened, client } = this.life;
    const key = `${account.name} ${offline}`;
    if (!opened.has(key)) opened.set(key, [account, await client.openAccount(account.id, { offline })]);
    return opened.get(key)[1];
  }

  #storage(life) {
    const { stored } = this;
    const read = async (value) => {
      life.check();
      return value;
    };
    const change = async (apply) => {
      life.check();
      const { failing } = this;
      const fails = failing.from-- <= 0 && failing.to > 0;
      failing.to--;
      if (fails) {
        this.struck.storage++;
        life.hasFailedToStore = true;
        throw new DOMException("The storage is full", "QuotaExceededError");
      }
      apply();
      this.#afterEffect(life);
    };
    return {
      get: (key) => read(stored.get(key)?.slice()),
      keys: () => read([...stored.keys()]),
      set: (key, value) => change(() => stored.set(key, new Uint8Array(value))),
      delete: (key) => change(() => stored.delete(key)),
    };
  }

  async #fetch(life, url, init = {}) {
    life.check();
    const changes = (init.method ?? "GET") !== "GET";
    const lose = () => {
      this.struck.network++;
      throw new TypeError("fetch failed");
    };
    if (this.isOffline || (changes && this.losing.requests-- > 0)) lose();
    const answer = await this.#world.network.send(this.seat, url, init);
    this.#afterEffect(life);
    if (changes && answer.ok && this.losing.answers-- > 0) {
      this.struck.answer++;
      lose();
    }
    return answer;
  }

  #afterEffect(life) {
    life.check();
    if (--this.crashIn > 0) return;
    this.crashIn = Infinity;
    this.struck.crash++;
    life.end();
    life.check();
  }
}

/** One run of the app, from its start to its crash. */
class Life {
  client;
  isOver = false;
  hasFailedToStore = false;
  /** `[account, Account]` for each that the app has open. */
  opened = new Map();

  end() {
    if (this.isOver) return;
    this.isOver = true;
    // Only to free its memory, and not from within one of its own calls.
    queueMicrotask(() => this.client?.close());
  }

  check() {
    if (this.isOver) throw new Error("The device has crashed");
  }
}
