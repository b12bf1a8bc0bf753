// "The fold" and "Replacing an identity".

import { demand, fromHex } from "./bytes.mjs";
import { parseEntry, ROLES } from "./entries.mjs";
import { hash, isSigned, labelled } from "./primitives.mjs";

export const atLeast = (role, least) => ROLES.indexOf(role) >= ROLES.indexOf(least);
const manages = (role, other) => atLeast(role, "admin") && !atLeast(other, role);

/** The number of the epoch that a rotation begins. */
export function nextEpoch(epoch, { lost }) {
  return Math.max(epoch, Math.min(lost.at(-1)?.epoch ?? 0, epoch + lost.length)) + 1;
}

/** Verifies the entries, given as bytes, of the account with this id. */
export function foldLog(accountId, entries) {
  demand(entries.length > 0, "the log is empty");
  const log = new Log(accountId);
  for (const [index, bytes] of entries.entries()) log.append(bytes, index === entries.length - 1);
  return log;
}

class Log {
  entries = [];
  /** id → `{ id, signingKey, keyHash, role, cameBy }` */
  members = new Map();
  /** id → `{ id, index, author, terms, signingKey, keyHash, uses, state }`; open, used, revoked or lapsed */
  invitations = new Map();
  /** By number, with holes where they jump: `{ commitment, manifestDigest, links, lost, recipients }` */
  epochs = [];
  rotationDue = false;
  head;
  #states = [];
  #wentAt = new Map();
  /** Checks of signatures, by whose next change would cover them. */
  #uncovered = new Map();
  #isLast = true;
  /** retired id → its successor's */
  #retired = new Map();

  constructor(accountId) {
    this.accountId = accountId;
  }

  get epoch() {
    return this.epochs.length - 1;
  }

  /** `{ head, epoch, rotationDue, members }` as they stood after that many entries. */
  at(length) {
    return this.#states[length - 1];
  }

  heirOf(id) {
    return this.#retired.has(id) ? this.heirOf(this.#retired.get(id)) : id;
  }

  append(bytes, isLast = true) {
    this.#isLast = isLast;
    const entry = parseEntry(bytes);
    demand((entry.kind === "create") === (this.entries.length === 0), "the first entry alone is a create");
    if (entry.kind === "create") this.#create(entry);
    else if (entry.kind === "join") this.#join(entry);
    else this.#change(entry);
    if (isLast) for (const check of [...this.#uncovered.values()].flat()) check();
    if (isLast) this.#uncovered.clear();

    this.head = this.head ? hash("log-head", fromHex(this.head), fromHex(entry.hash)) : entry.hash;
    this.entries.push(entry);
    const { head, epoch, rotationDue } = this;
    this.#states.push({ head, epoch, rotationDue, members: new Map(this.members) });
  }

  /** Nothing can cover the last entry, so that one is checked before it has any effect. */
  #unlessCovered(by, check) {
    if (this.#isLast) check();
    else this.#uncovered.set(by, [...(this.#uncovered.get(by) ?? []), check]);
  }

  #create({ hash, owner, commitment, bytes, signature }) {
    demand(hash === this.accountId, "the log is another account's");
    const message = labelled("sign-create", bytes.subarray(0, -64));
    demand(isSigned(owner.signingKey, message, signature), "the create's signature is false");
    this.members.set(owner.id, { ...owner, role: "owner" });
    this.epochs.push({ commitment, links: [], lost: [], recipients: [owner.id] });
  }

  #join({ account, invitation: id, joiner, bytes, joinerSignature, signature }, admitter) {
    const invitation = this.invitations.get(id);
    demand(account === this.accountId, "a join names another account");
    demand(!this.members.has(joiner.id), "the joiner is a member");
    demand(!this.#retired.has(joiner.id), "the joiner is retired");
    demand(invitation?.state === "open", "the invitation is not open");
    demand(invitation.terms.approval === Boolean(admitter), "approval is not as the invitation says");
    demand(!admitter || manages(admitter.role, invitation.terms.role), "the admitter lacks the role");
    demand(invitation.index > (this.#wentAt.get(joiner.id) ?? 0), "the joiner went after the invitation");
    const byJoiner = labelled("sign-join", bytes.subarray(0, -128));
    demand(isSigned(joiner.signingKey, byJoiner, joinerSignature), "the joiner's signature is false");
    const byToken = labelled("sign-join-token", bytes.subarray(0, -64));
    this.#unlessCovered(invitation.author, () =>
      demand(isSigned(invitation.signingKey, byToken, signature), "the token's signature is false"),
    );

    this.members.set(joiner.id, { ...joiner, role: invitation.terms.role, cameBy: id });
    invitation.uses += 1;
    if (invitation.uses === invitation.terms.maxUses) invitation.state = "used";
  }

  #change(entry) {
    const author = this.#member(entry.author);
    demand(entry.previousHead === this.head, "a change names another head");
    const message = labelled("sign-change", fromHex(this.accountId), entry.bytes.subarray(0, -64));
    this.#uncovered.delete(author.id);
    this.#unlessCovered(author.id, () =>
      demand(isSigned(author.signingKey, message, entry.signature), "a change's signature is false"),
    );
    const allow = (condition) => demand(condition, `the author's role does not allow this ${entry.kind}`);

    switch (entry.kind) {
      case "invite": {
        const { hash: id, terms, signingKey, keyHash } = entry;
        allow(manages(author.role, terms.role));
        const opened = { index: this.entries.length, author: author.id, uses: 0, state: "open" };
        return this.invitations.set(id, { id, terms, signingKey, keyHash, ...opened });
      }
      case "revoke":
        return this.#revoke(entry.invitation, author);
      case "admit":
        return this.#join(entry.join, author);
      case "changeRole":
        allow(manages(author.role, this.#member(entry.member).role) && manages(author.role, entry.role));
        return this.#setRole(entry.member, entry.role);
      case "transfer":
        allow(author.role === "owner" && entry.member !== author.id);
        this.#setRole(entry.member, "owner");
        return this.#setRole(author.id, "admin");
      case "remove":
        allow(manages(author.role, this.#member(entry.member).role));
        this.#drop(entry.member);
        for (const id of entry.invitations) this.#revoke(id, author);
        return this.#startEpoch(entry);
      case "leave":
        allow(author.role !== "owner");
        this.rotationDue = true;
        return this.#drop(author.id);
      case "rotate":
        allow(author.role !== "viewer");
        for (const id of entry.invitations) this.#revoke(id, author);
        return this.#startEpoch(entry);
      case "takeOver":
        allow(author.role === "admin" && this.#member(entry.member).role === "owner");
        this.#drop(entry.member);
        this.#setRole(author.id, "owner");
        this.#close("revoked", ({ terms }) => !terms.approval && (terms.expiry || Infinity) > entry.time);
        return this.#startEpoch(entry);
      case "replace":
        return this.#replace(entry, author);
    }
  }

  #replace(entry, author) {
    const { account, successor, bytes, signature } = entry.succession;
    demand(account === this.accountId, "a succession names another account");
    const message = labelled("sign-succession", bytes.subarray(0, -64));
    demand(isSigned(successor.signingKey, message, signature), "the successor's signature is false");
    const subject = this.#member(entry.succession.subject);
    const barred = [subject.id, author.id, ...this.#retired.keys()];
    demand(!barred.includes(successor.id), "this identity cannot be the successor");
    demand(Boolean(entry.rotation) === (author.role !== "viewer"), "all but a viewer must rotate");
    const own = subject.id === author.id;
    demand(own || this.#mayVouch(author, subject, successor), "the author may not vouch for this role");

    this.#drop(subject.id);
    if (own) this.#retired.set(subject.id, successor.id);
    const present = this.members.get(successor.id);
    if (!present) this.members.set(successor.id, { ...successor, role: subject.role });
    else if (!atLeast(present.role, subject.role)) this.#setRole(successor.id, subject.role);
    if (entry.rotation) this.#startEpoch(entry);
    else this.rotationDue = true;
  }

  #mayVouch(author, subject, successor) {
    if (subject.role !== "owner") return manages(author.role, subject.role);
    const hasAdmin = [...this.members.values()].some(
      ({ id, role }) => role === "admin" && id !== successor.id,
    );
    return author.role === "admin" || (author.role === "member" && !hasAdmin);
  }

  #member(id) {
    demand(this.members.has(id), "an entry names someone who is no member");
    return this.members.get(id);
  }

  #revoke(id, author) {
    const invitation = this.invitations.get(id);
    demand(invitation && manages(author.role, invitation.terms.role), "the author may not revoke this");
    this.#close("revoked", (other) => other === invitation);
  }

  #setRole(id, role) {
    const member = this.#member(id);
    // A new object, since earlier states hold the old one.
    this.members.set(id, { ...member, role });
    this.#close("revoked", ({ author, terms }) => author === id && !manages(role, terms.role));
    this.#close("revoked", ({ id, terms }) => id === member.cameBy && !atLeast(role, terms.role));
  }

  #drop(id) {
    const { cameBy } = this.#member(id);
    this.members.delete(id);
    this.#wentAt.set(id, this.entries.length);
    this.#close("revoked", (invitation) => invitation.author === id || invitation.id === cameBy);
  }

  #startEpoch({ rotation, time }) {
    const order = [...rotation.links.map((link) => link.epoch), this.epochs.length];
    demand(
      order.every((epoch, index) => index === 0 || order[index - 1] < epoch),
      "links are not to earlier epochs, in order",
    );
    this.#close("lapsed", ({ terms }) => !terms.approval && terms.expiry !== 0 && terms.expiry <= time);
    const links = this.#open().filter(({ terms }) => !terms.approval);
    const recipients = [...this.members.keys(), ...links.map(({ id }) => id)].sort();
    const lost = rotation.lost.map(({ epoch }) => epoch);
    const isInOrder = (epoch, index) => epoch >= (lost[index - 1] ?? 0) && epoch !== lost[index - 8];
    demand(lost.length <= 1024 && lost.every(isInOrder), "lost keys are too many or out of order");
    this.epochs[nextEpoch(this.epoch, rotation)] = { ...rotation, recipients };
    this.rotationDue = false;
  }

  #open() {
    return [...this.invitations.values()].filter(({ state }) => state === "open");
  }

  #close(state, matches) {
    for (const invitation of this.#open().filter(matches)) invitation.state = state;
  }
}
