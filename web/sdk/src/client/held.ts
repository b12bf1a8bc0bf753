// One account as a sign-in holds it: its replica, its offline queue, and the two `Account`s that show them.

import { Account, type Holding } from "../account/account.ts";
import { KeyfoldError } from "../errors.ts";
import { Listeners } from "../listeners.ts";
import { Live } from "../replica/live/live.ts";
import { Outbox } from "../replica/offline/outbox.ts";
import type { Replica } from "../replica/replica.ts";
import { compactWhenQuiet } from "../replica/writing/auto-compacting.ts";
import type { Change } from "../types.ts";

export class Held implements Holding {
  readonly replica: Replica;
  readonly live: Live;
  readonly account: Account;
  /** Changes of the offline queue. */
  readonly queueChanges = new Listeners<Change>();
  readonly onGone: () => Promise<void>;
  outbox: Outbox | undefined;
  #offline: Account | undefined;

  constructor(replica: Replica, release: () => void) {
    this.replica = replica;
    this.live = new Live(replica);
    this.account = new Account(this);
    if (replica.session.device.autoCompact) compactWhenQuiet(replica);
    this.onGone = async () => {
      release();
      await replica.cache?.erase();
    };
  }

  /** Reads the offline queue, and begins to send whatever waits in it. */
  async resume(): Promise<Outbox> {
    if (!this.outbox) {
      this.outbox = new Outbox(this.replica);
      this.outbox.changes.add((change) => this.queueChanges.emit(change));
    }
    await this.outbox.refresh();
    if (this.outbox.pending.length > 0) this.outbox.send();
    return this.outbox;
  }

  async offlineAccount(): Promise<Account> {
    const outbox = await this.resume();
    this.#offline ??= new Account(this, outbox);
    return this.#offline;
  }

  async forget(): Promise<void> {
    this.live.end(new KeyfoldError("closed", "This {account}'s copy was removed from this device."));
    await this.replica.forget();
    await (this.outbox ?? new Outbox(this.replica)).erase();
  }
}
