// All that one run has: a server of its own, the people, their devices, and the history of what they did.

import { CAST } from "./cast.mjs";
import * as clock from "./clock.mjs";
import { Device } from "./device.mjs";
import { History } from "./history.mjs";
import { Network } from "./network.mjs";
import { Operator } from "./operator.mjs";
import { Person } from "./person.mjs";

export class World {
  history = new History();
  network = new Network(this.history);
  operator = new Operator(this.history, this.network);
  people = named(CAST.person, (name) => new Person(this, name));
  devices = named(CAST.device, (name) => new Device(this, name, this.people.get(name.slice(0, -1))));
  /** Each gets its `id` once it has been made. */
  accounts = named(CAST.account, (name) => ({ name }));
  /** What went wrong: `{ check, message }`. */
  faults = [];
  #borrowed = [];
  #tokens = 0;

  /** A value that nothing else has, and that can be searched for. */
  newToken() {
    return `<${++this.#tokens}>`;
  }

  personWith(email) {
    return [...this.people.values()].find((person) => person.email === email);
  }

  madeAccounts() {
    return [...this.accounts.values()].filter(({ id }) => id);
  }

  /** One that nobody comes back to. It is new, or has all that is stored on `original`. */
  async borrowDevice(person, original) {
    const device = new Device(
      this,
      original ? `the stolen ${original.name}` : `a new device of ${person.name}`,
      person,
    );
    if (original) device.copy(original);
    this.#borrowed.push(device);
    await device.start();
    return device;
  }

  /**
   * Notes what the app on `device` shows. The device `holds` that, unless it has just crashed or its storage failed.
   */
  look(device, holds, synced = []) {
    const { life, seat } = device;
    const identity = life && !life.isOver && life.client.user?.id;
    if (!identity) return;
    if (!seat.person.identities.has(identity)) seat.person.identities.set(identity, undefined);
    this.history.note("unlocked", { seat, identity, isStored: holds && !life.hasFailedToStore });
    for (const [account, view] of life.opened.values()) {
      const { records, rejected } = view.snapshot();
      // A copy that could not be saved is tried again at the account's next sync.
      const isSaved = !life.hasFailedToStore || synced.includes(account);
      if (holds && isSaved)
        this.history.note("held", { seat, account, values: records.map(({ value }) => value) });
      for (const write of rejected) this.history.note("rejected", { seat, account, write });
    }
  }

  async end() {
    for (const device of [...this.devices.values(), ...this.#borrowed]) device.crash();
    await clock.stop();
    await this.operator.stop();
  }
}

export function tokensIn(text) {
  return text.match(/<\d+>/g) ?? [];
}

function named(names, make) {
  return new Map([...new Set(names)].map((name) => [name, make(name)]));
}
