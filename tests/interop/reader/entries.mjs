// "Entries": their layout alone. What makes one valid is in log.mjs.

import { decode, demand, SECOND_VERSION } from "./bytes.mjs";
import { readPublicIdentity } from "./identity.mjs";
import { hash } from "./primitives.mjs";

/** Lowest first. A role's byte is its index plus one, and so is a kind's. */
export const ROLES = ["viewer", "member", "admin", "owner"];
export const KINDS = [
  "create",
  "invite",
  "revoke",
  "join",
  "admit",
  "changeRole",
  "transfer",
  "remove",
  "leave",
  "rotate",
  "replace",
  "takeOver",
];

const JOIN_SIZE = 266;
const LINK_SIZE = 61;
const SUCCESSION_SIZE = 201;

const ACTIONS = {
  invite(cursor) {
    const terms = readTerms(cursor);
    return { terms, signingKey: cursor.take(32), keyHash: terms.approval ? undefined : cursor.id() };
  },
  revoke: (cursor) => ({ invitation: cursor.id() }),
  admit(cursor) {
    const join = parseEntry(cursor.take(JOIN_SIZE));
    demand(join.kind === "join", "an admit holds no join", "malformed");
    return { join };
  },
  changeRole: (cursor) => ({ member: cursor.id(), role: readRole(cursor) }),
  transfer: (cursor) => ({ member: cursor.id() }),
  remove: (cursor) => ({ member: cursor.id(), rotation: readRotation(cursor), invitations: [] }),
  takeOver: (cursor) => ({ member: cursor.id(), rotation: readRotation(cursor) }),
  leave: () => ({}),
  rotate: (cursor) => ({ invitations: cursor.list(() => cursor.id()), rotation: readRotation(cursor) }),
  replace: (cursor) => ({
    succession: parseSuccession(cursor.take(SUCCESSION_SIZE)),
    rotation: cursor.flag() ? readRotation(cursor) : undefined,
  }),
};

/** Gives `{ kind, time, bytes, hash, signature }` and the fields of its kind. Only a change has a `pin`. */
export function parseEntry(bytes) {
  return decode(bytes, (cursor) => {
    const second = bytes[0] === SECOND_VERSION && KINDS[bytes[1] - 1];
    const [replaces, savesKeys] = [second === "replace", second === "rotate"];
    cursor.version(["create", "remove", "rotate", "replace"].includes(second) ? SECOND_VERSION : undefined);
    const kind = KINDS[cursor.u8() - 1];
    demand(kind && (kind === "replace") === replaces, "no such kind of entry", "malformed");
    const time = cursor.u53();
    const fields = readFields(kind, cursor);
    if (second === "create") fields.nameCommitment = cursor.id();
    if (second === "remove") fields.invitations = cursor.list(() => cursor.id());
    demand(second !== "remove" || fields.invitations.length > 0, "no invitation is named", "malformed");
    if (savesKeys)
      fields.rotation.lost = cursor.list(() => ({ commitment: cursor.id(), ...readLink(cursor) }));
    demand(!savesKeys || fields.rotation.lost.length > 0, "no key is saved", "malformed");
    const mayNotRotate = !replaces || fields.succession.subject === fields.author;
    demand(fields.rotation || mayNotRotate, "a vouched replace does not rotate", "malformed");
    return { kind, time, ...fields, signature: cursor.take(64), bytes, hash: hash("entry-hash", bytes) };
  });
}

export function parseSuccession(bytes) {
  return decode(bytes, (cursor) => {
    cursor.version(SECOND_VERSION);
    const [time, account, subject] = [cursor.u53(), cursor.id(), cursor.id()];
    return {
      time,
      account,
      subject,
      successor: readPublicIdentity(cursor),
      signature: cursor.take(64),
      bytes,
    };
  });
}

export function readTerms(cursor) {
  const terms = {
    role: readRole(cursor),
    expiry: cursor.u53(),
    maxUses: cursor.u32(),
    approval: cursor.flag(),
    boundToAddress: cursor.flag(),
  };
  demand(terms.maxUses > 0, "an invitation allows no use", "malformed");
  return terms;
}

function readFields(kind, cursor) {
  if (kind === "create") return { owner: readPublicIdentity(cursor), commitment: cursor.id() };
  if (kind === "join") {
    return {
      account: cursor.id(),
      invitation: cursor.id(),
      joiner: readPublicIdentity(cursor),
      joinerSignature: cursor.take(64),
    };
  }
  return {
    previousHead: cursor.id(),
    pin: { seq: cursor.u53(), hash: cursor.id() },
    author: cursor.id(),
    ...ACTIONS[kind](cursor),
  };
}

function readRole(cursor) {
  const role = ROLES[cursor.u8() - 1];
  demand(role, "no such role", "malformed");
  return role;
}

function readRotation(cursor) {
  return {
    commitment: cursor.id(),
    manifestDigest: cursor.id(),
    links: cursor.list(() => readLink(cursor)),
    lost: [],
  };
}

function readLink(cursor) {
  return { epoch: cursor.u32(), box: cursor.take(LINK_SIZE) };
}
