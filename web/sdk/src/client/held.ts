// One account as a sign-in holds it: its replica, its queue, and the two `Account`s that show them.

import { Account, type Holding } from "../account/account.ts";
import { hasCode, KeyfoldError } from "../errors.ts";
import { Cache } from "../replica/cache.ts";
import { Live } from "../replica/live/live.ts";
import { Sender } from "../replica/queue/sender.ts";
import type { Replica } from "../replica/replica.ts";
import { compactWhenQuiet } from "../replica/writing/auto-compacting.ts";
import { holding } from "../runtime/engine.ts";
import { failOfStorage, warnOfStorage } from "../storage/faults.ts";
import { openKept } from "../storage/kept-seeds.ts";
import { Store } from "../storage/store.ts";
import type { DiscardOptions } from "../types.ts";
import { erase, occupantOf } from "../user/erasing.ts";

export class Held implements Holding {
  readonly replica: Replica;
  readonly live: Live;
  readonly sender: Sender;
  readonly account: Account;
  readonly offline: Account;
  readonly #release: () => void;

  constructor(replica: Replica, release: () => void) {
    [this.replica, this.#release] = [replica, release];
    this.live = new Live(replica);
    this.sender = new Sender(replica);
    [this.account, this.offline] = [new Account(this, false), new Account(this, true)];
    if (replica.session.device.autoCompact) compactWhenQuiet(replica);
  }

  readonly onGone = async (): Promise<void> => {
    const { session, id } = this.replica;
    await erase(session.device, occupantOf(session), {}, this.#release, id).catch(
      (error: unknown) => hasCode(error, "unsent_writes") || warnOfStorage(error),
    );
  };

  erase(options: DiscardOptions): Promise<void> {
    const { session, id } = this.replica;
    const end = (): void => {
      this.#release();
      this.live.end(new KeyfoldError("closed", "This {account}'s copy was removed from this device."));
      this.replica.forget();
      this.sender.queue.clear();
    };
    return erase(session.device, occupantOf(session), options, end, id).catch(failOfStorage);
  }

  /**
   * Takes over the writes of an identity from before a reset, if members have vouched for this user in its place. The
   * history that says so must extend the one that identity had verified, or a fork could name anyone.
   */
  async inherit(): Promise<void> {
    const { replica } = this;
    const { session, id } = replica;
    const { keeping } = session.device;
    const take = async (earlier: Store): Promise<void> => {
      const position = await new Cache(async () => earlier, id).position();
      // Its copy stays, for a restore may bring that identity back.
      const queue = (await earlier.names(id)).filter(({ kind }) => kind !== "index" && kind !== "segment");
      if (queue.length === 0 || !position || !replica.covers(position.heads)) return;
      const store = await session.store();
      await replica.exclusive(() => store.inherit(earlier, queue));
      await this.sender.resume();
    };
    const line = session.ownIds();
    for (const { old, new: successor } of replica.state.replacements().reverse()) {
      if (!line.includes(successor) || line.includes(old)) continue;
      line.push(old);
      try {
        const identity = await openKept(keeping, old, { device: true });
        const earlier = identity && (await holding(identity, () => Store.open(keeping, [identity])));
        if (earlier)
          await holding(earlier, async () => earlier.id === (await session.store()).id || take(earlier));
      } catch (error) {
        warnOfStorage(error);
      }
    }
  }
}
