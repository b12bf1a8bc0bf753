// @localfirst/auth's side of the client rows.

import { createDevice, createTeam, createUser, generateProof, loadTeam } from "@localfirst/auth";
import { batches, checkRecords, same } from "../../records.mjs";
import { timed } from "../timing.mjs";

let team;

/** Members are invited and admitted, as Keyfold's are; or, with `shortcut`, added as the peer's own tests do. */
export function found({ members, shortcut = false }) {
  const user = createUser("Owner");
  const context = { user, device: createDevice({ userId: user.userId, deviceName: "Laptop" }) };
  const made = createTeam("Household", context);
  for (let index = 1; index < members; index++) {
    const member = createUser(`Member ${index}`);
    if (shortcut) made.addForTesting(member);
    else made.admitMember(generateProof(made.inviteMember().seed), member.keys, member.userName);
  }
  return { source: made.save().toBase64(), context, keys: made.teamKeyring(), members };
}

export async function open({ source, context, keys, members }) {
  const bytes = Uint8Array.fromBase64(source);
  const { ms, result } = await timed(() => loadTeam(bytes, context, keys));
  team = result;
  same(team.members().length, members, "the number of members");
  return { ms };
}

export async function remove() {
  const members = team.members();
  const { ms } = await timed(() => team.remove(members.at(-1).userId));
  same(team.members().length, members.length - 1, "the number of members");
  same(team.teamKeys().generation, 1, "the key's generation");
  return { ms };
}

export async function decrypt(count) {
  // It encrypts into a buffer that it reuses for many; a copy is what would come from storage.
  const envelopes = [...batches(count, 1)].map(([pair]) => team.encrypt(pair));
  for (const envelope of envelopes) envelope.contents = new Uint8Array(envelope.contents);
  const { ms, result } = await timed(() => envelopes.map((envelope) => team.decrypt(envelope)));
  checkRecords(result, count);
  return { ms };
}
