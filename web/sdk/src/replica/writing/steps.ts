// What every step that is signed onto an account needs first: the present identity, and a sound key.

import { concat, framed, fromBase64 } from "../../bytes.ts";
import { hasCode, tampered } from "../../errors.ts";
import type { AccountState, NewEpoch } from "../../generated/keyfold_wasm.js";
import type { NewEntry, RecipientKey } from "../../generated/wire.ts";
import { offload } from "../../runtime/offload.ts";
import * as answers from "../../transport/answers.ts";
import { holdsEntry } from "../copy.ts";
import type { Reading } from "../reading/reading.ts";
import type { Replica } from "../replica.ts";
import { shownDead } from "./dead-invitations.ts";
import { type Attempt, type Step, submit } from "./submit.ts";

/** About 10 ms of sealing. */
const GRANTS_PER_JOB = 25;

export function perform(replica: Replica, step: Step): Promise<void> {
  return replica.exclusive(async () => {
    await replaceRetired(replica);
    await submit(replica, step);
  });
}

/**
 * Puts the user's current identity in the place of each of theirs that a lost device holds. It comes before any
 * other step, which is how securing goes on after a crash. Only within `exclusive`.
 */
export async function replaceRetired(replica: Replica): Promise<void> {
  const { session } = replica;
  const done = new Set<string>();
  for (;;) {
    const old = replica.state.identityId();
    const retired = await session.retired(old);
    replica.state.retire(retired);
    // After a restore the present identity can be retired too. Then the wasm module makes nothing more.
    if (!replica.state.isRetired() || retired.includes(session.me.id)) return;
    if (done.has(old)) throw tampered("it confirms a change that the {account}'s history lacks");
    done.add(old);
    const prepare = async (): Promise<Attempt | undefined> => {
      // Another device may have been first.
      if (replica.state.identityId() !== old) return undefined;
      const body =
        (await sealEpoch(replica, (state, now, keys) =>
          state.beginOwnReplacement(now, session.identity, keys),
        )) ?? replica.state.handOver(replica.now(), session.identity);
      // The server says which identity acts next, so the entry is fetched back.
      const { send, isVerified } = entry(replica, body);
      return { send, isVerified };
    };
    await submit(replica, { prepare });
    await replica.pull();
  }
}

/** A key that a closed link could open will do for a newcomer, so a run of invitations costs no rotation. */
type Use = "encrypt" | "hand out";

/** For a step that uses the current key. */
export function withSoundKey(replica: Replica, step: Step, use: Use = "encrypt"): Step {
  return { ...step, prepare: () => makeKeySound(replica, use).then(step.prepare) };
}

/** Rotates if the current key will not do. Removing a second seat is a rotation too. */
export async function makeKeySound(replica: Replica, use: Use = "encrypt"): Promise<void> {
  const isDue = (): boolean =>
    use === "encrypt" ? replica.state.needsRotationToWrite(replica.now()) : replica.state.needsRotation();
  const rotation = newEpoch(
    replica,
    (state, now, keys) => state.beginVacating(now, keys) ?? state.beginRotation(now, keys),
  );
  if (isDue()) await submit(replica, { prepare: () => (isDue() ? rotation.prepare() : undefined) });
}

/** The server's list of public keys. The wasm module takes recipients from the log and checks each key there. */
export async function publishedKeys(replica: Replica): Promise<RecipientKey[]> {
  return (await replica.api.list(`${replica.path}/recipients`, answers.recipients)).items;
}

export function entry(replica: Replica, body: NewEntry): Attempt {
  return {
    send: (call) => replica.api.send(`POST ${replica.path}/entries`, { ...call, body }),
    apply: (reading) => takeOwnEntry(reading, body),
    isVerified: () => holdsEntry(replica.copy, fromBase64(body.entry)),
  };
}

export async function takeOwnEntry(reading: Reading, { entry, grants }: NewEntry): Promise<void> {
  const { state } = reading;
  await reading.takeEntries(framed(fromBase64(entry)));
  const own = grants.find((grant) => grant.recipient === state.identityId());
  if (own) state.acceptGrant({ ...own, epoch: state.epoch(), claim: null });
}

type Begin<E> = (state: AccountState, now: number, keys: RecipientKey[]) => E;

export function newEpoch(replica: Replica, begin: Begin<NewEpoch | undefined>): Step {
  return { prepare: () => sealEpoch(replica, begin).then((body) => body && entry(replica, body)) };
}

export async function sealEpoch(
  replica: Replica,
  begin: Begin<NewEpoch | undefined>,
): Promise<NewEntry | undefined> {
  for (let dead = await shownDead(replica); ; ) {
    const keys = await publishedKeys(replica);
    // Nothing is awaited from here to `begin`, so the time that is checked is the time that is signed.
    const now = replica.now();
    const revived = dead.find((id) => replica.state.standing(id, now, undefined).status === "pending");
    if (revived) {
      await revokeIfAllowed(replica, revived);
      dead = await shownDead(replica, revived);
      continue;
    }
    const epoch = begin(replica.state, now, keys);
    if (!epoch) return undefined;
    try {
      const jobs = epoch.jobs(GRANTS_PER_JOB);
      const sealed = await Promise.all(jobs.map((job) => offload("sealGrants", job)));
      replica.session.lifetime.check();
      return replica.state.finishEpoch(epoch, jobs.length > 0 ? concat(sealed) : undefined);
    } finally {
      epoch.free();
    }
  }
}

/** Only the log can excuse it. A refusal with a status is the server's, which may want it left undone. */
async function revokeIfAllowed(replica: Replica, invitation: string): Promise<void> {
  const prepare = (): Attempt => entry(replica, replica.state.revoke(replica.now(), invitation));
  await submit(replica, { prepare }).catch((error: unknown) => {
    if (!hasCode(error, "forbidden") || error.status !== undefined) throw error;
  });
}
