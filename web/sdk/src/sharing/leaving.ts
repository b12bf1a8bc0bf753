// Leaving and deleting an account. Neither needs its key, so both work for one that does not open.

import { hasCode, isUnverified } from "../errors.ts";
import type { AccountState } from "../generated/keyfold_wasm.js";
import type { Heads } from "../generated/wire.ts";
import type { Position } from "../replica/copy.ts";
import { catchUp, type Goal } from "../replica/reading/catch-up.ts";
import { Reading } from "../replica/reading/reading.ts";
import { Replica } from "../replica/replica.ts";
import { type Attempt, submit } from "../replica/writing/submit.ts";
import { holding } from "../runtime/engine.ts";
import { lookUpSettling, sendChange } from "../user/changes.ts";
import type { Session } from "../user/session.ts";
import type { Settling } from "../user/types.ts";

const ATTEMPTS = 30;

/**
 * Reads the log alone, from its start, and leaves this device's own state of the account as it is. With `named`, it
 * takes no name from before that position's.
 */
export function withLog<T>(
  session: Session,
  id: string,
  keys: Goal["keys"],
  use: (reading: Reading, heads: Heads) => T | Promise<T>,
  named?: Position,
): Promise<T> {
  return holding(new Replica(session, id), ({ state, copy }) => {
    const reading = new Reading(state, { ...copy.position, name: named?.name ?? "", naming: named?.naming });
    return holding(reading.state, async () => {
      const heads = await catchUp(session, id, reading, { commits: false, keys });
      return use(reading, heads);
    });
  });
}

export async function leave(replica: Replica): Promise<void> {
  const { session, id } = replica;
  const signed = (state: AccountState, { commitSeq, commitHead }: Heads): Attempt => {
    const body = state.leave(replica.now(), commitSeq, commitHead);
    return {
      send: (call) =>
        replica.api.send(`POST ${replica.path}/entries`, { ...call, body, doneIf: "forbidden" }),
    };
  };
  try {
    return await replica.exclusive(() =>
      submit(replica, { prepare: () => signed(replica.state, replica.heads) }),
    );
  } catch (error) {
    if (!isUnverified(error)) throw error;
  }
  // The commit that this pins is the server's word. A false one harms only a history that it has spoilt already.
  for (let attempt = 0; ; attempt++) {
    try {
      await withLog(session, id, "never", ({ state }, heads) =>
        signed(state, heads).send({}, async () => {}),
      );
      return;
    } catch (error) {
      if (!hasCode(error, "conflict") || attempt >= ATTEMPTS) throw error;
      await session.lifetime.backOff(attempt, 20, 2_000);
    }
  }
}

export async function destroy({ path, session }: Replica): Promise<Settling> {
  const call = { body: { proof: session.proof("delete-account") }, doneIf: "forbidden" } as const;
  const doubt = "the {account} may have been deleted. Look at your list of {accounts}.";
  const { settlesAt, answered } = await sendChange(session, `DELETE ${path}`, doubt, call);
  return { settlesAt: answered ? settlesAt : await lookUpSettling(session, "account_deleted") };
}
