// What the people did and were shown, in order. Steps write it down, and only the checks judge it.

export class History {
  #events = [];
  #time = 0;

  /** A moment after all earlier ones. */
  now() {
    return ++this.#time;
  }

  note(kind, fields) {
    const event = { kind, at: this.now(), ...fields };
    this.#events.push(event);
    return event;
  }

  /**
   * Notes a call on `device`. Its event gets `ended`, and `acknowledged` or the `error`. Whatever a call gives after
   * its device has crashed, nobody has seen.
   */
  async attempt(kind, device, fields, call) {
    const { life } = device;
    const event = this.note(kind, { seat: device.seat, ...fields, acknowledged: false });
    try {
      const result = await call(event);
      life.check();
      event.acknowledged = true;
      return result;
    } catch (error) {
      if (!life.isOver) event.error = error;
      throw error;
    } finally {
      event.ended = this.now();
    }
  }

  all(...kinds) {
    return this.#events.filter(({ kind }) => kinds.includes(kind));
  }

  since(moment) {
    return this.#events.filter(({ at }) => at > moment);
  }

  /** Whether what the server stored at the moment `stored` is still there at the moment `at`. */
  survives(stored, at = Infinity) {
    const undoes = (restore) => restore.backupAt < stored && stored < restore.at && restore.at < at;
    return stored < at && !this.all("restore").some(undoes);
  }

  /** The times after `since` at which the user of `seat` had its copy of `account` erased. */
  erasures(seat, account, since) {
    return this.all("erase").filter(
      (erase) => erase.seat === seat && (erase.account ?? account) === account && erase.ended > since,
    );
  }
}
