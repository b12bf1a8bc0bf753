// An account's two chains as bytes, with the means to append anything to them. Nothing here checks a rule.

import { randomBytes } from "node:crypto";
import {
  commitAad,
  commitmentTo,
  digest,
  download,
  hash,
  Keyring,
  KINDS,
  labelled,
  nextEpoch,
  parseEntry,
  parseGrant,
  ROLES,
  subkeyOf,
  u16,
  u32,
  u53,
} from "../../interop/reader/index.mjs";
import { base64, hex, join, unbase64 } from "./bytes.mjs";
import { encrypt, grant, newToken, tokenKeys } from "./keys.mjs";

const numbered = (names) => Object.fromEntries(names.map((name, index) => [name, index + 1]));
const [KIND, ROLE] = [numbered(KINDS), numbered(ROLES)];
/** The first two bytes of a `replace` entry, and where it says whether it starts an epoch. */
const [REPLACE, ROTATES_AT] = [[2, 11], 315];
const heads = new WeakMap();

export class Chains {
  entries = [];
  /** `{ header, body }`, numbered from 1; the body is null once dropped. */
  commits = [];
  /** How many commits a new device is not shown. */
  firstServed = 0;
  /** The account's key in each epoch. */
  keys = new Map();
  /** What forged rotations hand out, and the manifest of the last. */
  grants = [];
  manifest = "";

  /** What the real server holds, with the keys that this member can open. */
  static async of(member, id) {
    const { entries, commits, name } = await download((query) =>
      member.ask(`GET /accounts/${id}/sync?${query}`),
    );
    const keyring = new Keyring({ accountId: id, epochs: epochsOf(entries.map(parseEntry)) });
    for (const held of (await member.ask(`GET /accounts/${id}/grants`)).items) {
      if (!keyring.keys.has(held.epoch)) await keyring.takeGrant(member.keys, parseGrant(held));
    }
    const firstServed = (commits[0]?.header.seq ?? 1) - 1;
    return Object.assign(new Chains(), {
      id,
      entries,
      commits: [
        ...Array(firstServed).fill(null),
        ...commits.map(({ header, body }) => ({ header: header.bytes, body })),
      ],
      firstServed,
      keys: keyring.keys,
      name: name && base64(name),
    });
  }

  copy() {
    return Object.assign(new Chains(), this, {
      entries: [...this.entries],
      commits: this.commits.map((commit) => commit && { ...commit }),
      keys: new Map(this.keys),
      grants: [...this.grants],
    });
  }

  get heads() {
    const [logLength, commitSeq] = [this.entries.length, this.commits.length];
    const [logHead, commitHead] = [this.logHeadAt(logLength), this.commitHeadAt(commitSeq)];
    return { logLength, logHead, commitSeq, commitHead };
  }

  get epoch() {
    const rotates = (entry) =>
      entry[1] === REPLACE[1] ? entry[ROTATES_AT] === 1 : [KIND.remove, KIND.rotate].includes(entry[1]);
    return this.entries.filter(rotates).length;
  }

  logHeadAt(length) {
    return this.entries.slice(1, length).reduce(headAfter, entryHash(this.entries[0]));
  }

  commitHeadAt(seq) {
    return seq === 0 ? this.id : hash("commit-hash", this.commits[seq - 1].header);
  }

  /** Appends a member's entry, and gives it. `author` is whose it claims to be. */
  change(signer, kind, fields, { author = signer.id } = {}) {
    const { logHead, commitSeq, commitHead } = this.heads;
    const start = [
      kind === REPLACE ? kind : [1, kind],
      u53(Date.now()),
      hex(logHead),
      u53(commitSeq),
      hex(commitHead),
    ];
    const entry = signed(
      signer,
      [labelled("sign-change"), hex(this.id)],
      join(...start, hex(author), fields),
    );
    this.entries.push(entry);
    return entry;
  }

  /** Gives `{ id, token }`, as the SDK does. */
  invite(signer, { role = "member", ...options } = {}) {
    const token = newToken();
    const { signingKey, sealingKeyHash } = tokenKeys(token);
    const terms = join([ROLE[role]], u53(0), u32(1), [0, 0]);
    const entry = this.change(signer, KIND.invite, join(terms, signingKey, sealingKeyHash), options);
    return { id: entryHash(entry), token };
  }

  /** A signed join, which is not appended. */
  request(joiner, { id, token }, { account = this.id } = {}) {
    const start = [[1, KIND.join], u53(Date.now()), hex(account), hex(id)];
    const own = signed(
      joiner,
      [labelled("sign-join")],
      join(...start, joiner.signingKey, joiner.sealingKeyHash),
    );
    return signed(tokenKeys(token), [labelled("sign-join-token")], own);
  }

  join(joiner, invitation, options) {
    this.entries.push(this.request(joiner, invitation, options));
  }

  admit(signer, request, options) {
    this.change(signer, KIND.admit, request, options);
  }

  changeRole(signer, member, role, options) {
    this.change(signer, KIND.changeRole, join(hex(member), [ROLE[role]]), options);
  }

  transfer(signer, member) {
    this.change(signer, KIND.transfer, hex(member));
  }

  leave(signer) {
    this.change(signer, KIND.leave, []);
  }

  /** The signed wish of `successor` to take the place of the member `old`, which is not appended. */
  succession(successor, old, { account = this.id } = {}) {
    const fields = [[REPLACE[0]], u53(Date.now()), hex(account), hex(old), successor.signingKey];
    return signed(successor, [labelled("sign-succession")], join(...fields, successor.sealingKeyHash));
  }

  /** A `replace` entry that starts no epoch, as a viewer's does. Gives the body that would store it. */
  handOver(signer, succession, grants = []) {
    return { entry: base64(this.change(signer, REPLACE, join(succession, [0]))), grants };
  }

  /**
   * Starts an epoch, and gives the body that would store it.
   * - `to`: the recipients, each `{ id, sealingKey }`
   * - `seal(recipient, honestly)`: what to give one instead; `honestly(key?)` seals a key to them
   * - `links`: `[epoch, key]` for each earlier key to wrap
   * - `remove`: the member to remove
   * - `succession`: makes it a `replace` entry
   */
  rotate(signer, { to, seal = (_, honestly) => honestly(), links, remove, succession, ...options }) {
    const [epoch, key] = [this.epoch + 1, randomBytes(32)];
    const grants = to
      .toSorted((a, b) => (a.id < b.id ? -1 : 1))
      .map((recipient) => ({
        recipient: recipient.id,
        sealed: seal(recipient, (given = key) => grant(given, this.id, epoch, recipient)),
      }));
    const wrapped = (links ?? [[epoch - 1, this.keys.get(epoch - 1)]]).map(([earlier, old]) =>
      join(u32(earlier), encrypt(subkeyOf(key, "key-link", this.id, epoch), old, u32(earlier))),
    );
    const manifest = manifestOf(grants);
    const rotation = [hex(commitmentTo(key, epoch)), hex(hash("manifest", manifest)), u32(wrapped.length)];
    const plain = remove ? [KIND.remove, hex(remove)] : [KIND.rotate, u32(0)];
    const [kind, subject] = succession ? [REPLACE, join(succession, [1])] : plain;
    const entry = this.change(signer, kind, join(subject, ...rotation, ...wrapped), options);

    this.keys.set(epoch, key);
    this.grants.push(...grants.map((given) => ({ ...given, epoch, claim: null })));
    this.manifest = base64(manifest);
    return { entry: base64(entry), grants };
  }

  /**
   * Appends a commit of `content`, which is JSON unless it is text or bytes already, and gives it.
   * - `author`, `epoch`: what its header claims
   * - `log`: the chains whose log it names
   * - `part`: `[index, count]` in a snapshot
   * - `body`: sent in place of the encrypted content
   * - `time`: null for a body of the first version
   */
  commit(
    signer,
    content,
    { author = signer.id, log = this, epoch = log.epoch, part = [0, 0], body, time = Date.now() } = {},
  ) {
    const seq = this.commits.length + 1;
    const plaintext = Buffer.from(Array.isArray(content) ? JSON.stringify(content) : content);
    const key = subkeyOf(this.keys.get(epoch), "key-records", this.id, epoch);
    body ??= encrypt(key, plaintext, commitAad({ seq, author, isSnapshot: part[1] > 0 }));
    if (time !== null) body = join([2], u53(time), body);
    const { logLength, logHead } = log.heads;
    const fields = join(
      ...[[1], u53(seq), hex(this.commitHeadAt(seq - 1)), u32(logLength), hex(logHead)],
      ...[u32(epoch), hex(author), u16(part[0]), u16(part[1]), u32(body.length), hex(digest(body))],
    );
    const commit = { header: signed(signer, [labelled("sign-commit"), hex(this.id)], fields), body };
    this.commits.push(commit);
    return commit;
  }
}

export function manifestOf(grants) {
  return join(...grants.flatMap(({ recipient, sealed }) => [hex(recipient), hex(digest(unbase64(sealed)))]));
}

/** `{ commitment, links, lost }` of each epoch, from parsed entries. One that was jumped past has no commitment. */
export function epochsOf([{ commitment }, ...entries]) {
  const epochs = [{ commitment }];
  for (const { rotation } of entries) if (rotation) epochs[nextEpoch(epochs.length - 1, rotation)] = rotation;
  return Array.from(epochs, (epoch) => ({ links: [], lost: [], ...epoch }));
}

/** Remembered, since a forger asks for the head before each entry. */
function headAfter(previous, entry) {
  if (heads.get(entry)?.previous !== previous) {
    heads.set(entry, { previous, head: hash("log-head", hex(previous), hex(entryHash(entry))) });
  }
  return heads.get(entry).head;
}

function entryHash(entry) {
  return hash("entry-hash", entry);
}

function signed(signer, prefix, bytes) {
  return join(bytes, signer.sign(join(...prefix, bytes)));
}
