// The steps that change who is in an account, and under which key.

import { concat, framed, fromBase64 } from "../bytes.ts";
import type { AccountState, NewEpoch } from "../generated/keyfold_wasm.js";
import type { NewEntry, RecipientKey, Role } from "../generated/wire.ts";
import { offload } from "../runtime/offload.ts";
import * as answers from "../transport/answers.ts";
import { holdsEntry } from "./copy.ts";
import type { Reading } from "./reading.ts";
import type { Replica } from "./replica.ts";
import { type Attempt, type Step, submit } from "./submit.ts";

/** About 10 ms of sealing. */
const GRANTS_PER_JOB = 25;

export function perform(replica: Replica, step: Step): Promise<void> {
  return replica.exclusive(() => submit(replica, step));
}

/** For a step that encrypts under the current key or hands it out: rotates first if that key will not do. */
export function withSoundKey(replica: Replica, step: Step): Step {
  const prepare = async (): Promise<Attempt | undefined> => {
    if (replica.state.needsRotation()) {
      const rotation = newEpoch(replica, (state, keys) => state.beginRotation(replica.now(), keys));
      await submit(replica, {
        prepare: () => (replica.state.needsRotation() ? rotation.prepare() : undefined),
      });
    }
    return step.prepare();
  };
  return { ...step, prepare };
}

export function rotate(replica: Replica, leakedInvitation?: string): Promise<void> {
  return perform(
    replica,
    newEpoch(replica, (state, keys) => state.beginRotation(replica.now(), keys, leakedInvitation)),
  );
}

export function remove(replica: Replica, member: string): Promise<void> {
  return perform(
    replica,
    newEpoch(replica, (state, keys) => state.beginRemoval(replica.now(), member, keys)),
  );
}

export function changeRole(replica: Replica, member: string, role: Role): Promise<void> {
  return perform(replica, {
    prepare: () => entry(replica, replica.state.changeRole(replica.now(), member, role)),
  });
}

export function transfer(replica: Replica, member: string): Promise<void> {
  return perform(replica, { prepare: () => entry(replica, replica.state.transfer(replica.now(), member)) });
}

export function approve(replica: Replica, joiner: string): Promise<void> {
  const prepare = async (): Promise<Attempt> => {
    const request = await replica.api.ask(`GET ${replica.path}/requests/${joiner}`, answers.joinRequest);
    return entry(replica, replica.state.admit(replica.now(), joiner, request));
  };
  return perform(replica, withSoundKey(replica, { prepare }));
}

export async function decline(replica: Replica, joiner: string): Promise<void> {
  await replica.api.send(`DELETE ${replica.path}/requests/${joiner}`, { doneIf: "not_found" });
}

export function leave(replica: Replica): Promise<void> {
  const prepare = (): Attempt => {
    const body = replica.state.leave(replica.now());
    return {
      send: (call) =>
        replica.api.send(`POST ${replica.path}/entries`, { ...call, body, doneIf: "forbidden" }),
    };
  };
  return perform(replica, { prepare });
}

export async function destroy({ api, path, session }: Replica): Promise<void> {
  await api.send(`DELETE ${path}`, { body: { proof: session.proof("delete-account") }, doneIf: "forbidden" });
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
  reading.takeEntries(framed(fromBase64(entry)));
  const own = grants.find((grant) => grant.recipient === state.identityId());
  if (own) state.acceptGrant({ ...own, epoch: state.epoch(), claim: null });
}

function newEpoch(replica: Replica, begin: (state: AccountState, keys: RecipientKey[]) => NewEpoch): Step {
  return {
    async prepare() {
      const keys = await publishedKeys(replica);
      const epoch = begin(replica.state, keys);
      try {
        const jobs = epoch.jobs(GRANTS_PER_JOB);
        const sealed = await Promise.all(jobs.map((job) => offload("sealGrants", job)));
        replica.session.lifetime.check();
        return entry(replica, replica.state.finishEpoch(epoch, jobs.length > 0 ? concat(sealed) : undefined));
      } finally {
        epoch.free();
      }
    },
  };
}
