// Changing who is in an account, and under which key.

import type { NewEntry, Role } from "../generated/wire.ts";
import type { Replica } from "../replica/replica.ts";
import { entry, newEpoch, perform, sealEpoch } from "../replica/writing/steps.ts";
import type { Attempt } from "../replica/writing/submit.ts";
import type { Removal } from "../types.ts";
import { freshHeader } from "../user/fresh.ts";

export function rotate(replica: Replica, leakedInvitation?: string): Promise<void> {
  return perform(
    replica,
    newEpoch(replica, (state, now, keys) => state.beginRotation(now, keys, leakedInvitation)),
  );
}

export async function previewRemoval(replica: Replica, member: string, keep: string[]): Promise<Removal> {
  await replica.sync();
  return replica.state.closing(replica.now(), member, keep);
}

export async function previewChange(
  replica: Replica,
  member: string,
  role: Role | undefined,
): Promise<Pick<Removal, "revoked">> {
  await replica.sync();
  // The user's seat may be that of an identity which they have restored.
  const seat = member === replica.session.me.id ? replica.state.identityId() : member;
  return { revoked: replica.state.falling(seat, role) };
}

export async function remove(replica: Replica, member: string, keep: string[]): Promise<Removal> {
  let removal: Removal = { revoked: [], stillOpen: [] };
  await perform(
    replica,
    newEpoch(replica, (state, now, keys) => {
      removal = state.closing(now, member, keep);
      return state.beginRemoval(now, member, keep, keys);
    }),
  );
  return removal;
}

/** The same for a person: the server asks for one more rotation if they had another seat. */
export async function removePerson(replica: Replica, member: string, keep: string[]): Promise<Removal> {
  const removal = await remove(replica, member, keep);
  // That seat opens nothing by now, so after a failure it can wait for the next write.
  await replica
    .sync()
    .then(() => (replica.state.needsRotationToWrite(replica.now()) ? removeSecondSeats(replica) : undefined))
    .catch(() => {});
  return removal;
}

/** Removes the seats that people have left behind by joining again, as far as this member may. */
export async function removeSecondSeats(replica: Replica): Promise<void> {
  for (let isLeft = true; isLeft; ) {
    const vacating = newEpoch(replica, (state, now, keys) => {
      const epoch = state.beginVacating(now, keys);
      isLeft = epoch !== undefined;
      return epoch;
    });
    await perform(replica, vacating);
  }
}

export function changeRole(replica: Replica, member: string, role: Role): Promise<void> {
  return perform(replica, {
    prepare: () => entry(replica, replica.state.changeRole(replica.now(), member, role)),
  });
}

export function transfer(replica: Replica, member: string): Promise<void> {
  return changeOwner(replica, async () => replica.state.transfer(replica.now(), member));
}

export function takeOver(replica: Replica): Promise<void> {
  return changeOwner(replica, () =>
    sealEpoch(replica, (state, now, keys) => state.beginTakingOver(now, keys)),
  );
}

function changeOwner(replica: Replica, make: () => Promise<NewEntry | undefined>): Promise<void> {
  const prepare = async (): Promise<Attempt | undefined> => {
    const [body, headers] = [await make(), freshHeader(replica.session.secret)];
    const send: Attempt["send"] = (call) =>
      replica.api.send(`POST ${replica.path}/owner`, { ...call, body, headers });
    return body && { ...entry(replica, body), send };
  };
  return perform(replica, { prepare });
}
