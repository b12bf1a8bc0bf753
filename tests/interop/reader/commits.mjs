// "Commits" and "Verifying the chain". A commit is `{ header, body }`; a dropped body is undefined.

import { decode, demand, fromHex, SECOND_VERSION } from "./bytes.mjs";
import { atLeast } from "./log.mjs";
import { digest, hash, isSigned, labelled } from "./primitives.mjs";

export const HEADER_SIZE = 217;

export function parseHeader(bytes) {
  return decode(bytes, (cursor) => {
    const isOfWrite = bytes[0] === SECOND_VERSION;
    cursor.version(isOfWrite ? SECOND_VERSION : undefined);
    const header = {
      seq: cursor.u53(),
      previous: cursor.id(),
      logLength: cursor.u32(),
      logHead: cursor.id(),
      epoch: cursor.u32(),
      author: cursor.id(),
      part: cursor.u16(),
      parts: cursor.u16(),
      bodyLength: cursor.u32(),
      bodyHash: cursor.id(),
      signature: cursor.take(64),
    };
    demand(
      header.part < (isOfWrite ? header.parts : Math.max(header.parts, 1)),
      "a part beyond the last",
      "malformed",
    );
    return { ...header, isSnapshot: !isOfWrite && header.parts > 0, bytes, hash: hash("commit-hash", bytes) };
  });
}

/** Verifies a chain from commit 1 or from a snapshot's first part, and gives its head `{ seq, hash }`. */
export function verifyChain(log, commits) {
  const headers = commits.map(({ header }) => header);
  const pins = (from, to) => log.entries.slice(from, to).flatMap(({ pin }) => pin ?? []);
  let { head, passed } = startOf(log, headers[0], pins);

  const passTo = (length) => {
    const pinsHead = ({ seq, hash }) => seq === head.seq && hash === head.hash;
    demand(pins(passed, length).every(pinsHead), "a change pins another commit");
    demand(pins(length, passed).length === 0, "a commit is backdated");
    passed = Math.max(passed, length);
  };
  for (const header of headers) {
    demand(header.seq === head.seq + 1 && header.previous === head.hash, "a commit is out of its chain");
    checkAuthority(log, header);
    passTo(header.logLength);
    head = { seq: header.seq, hash: header.hash };
  }
  passTo(log.entries.length);

  checkParts(headers);
  checkBodies(commits);
  for (const header of new Map(headers.map((header) => [header.author, header])).values()) {
    const { signingKey } = log.at(header.logLength).members.get(header.author);
    const message = labelled("sign-commit", fromHex(log.accountId), header.bytes.subarray(0, -64));
    demand(isSigned(signingKey, message, header.signature), "a commit's signature is false");
  }
  return head;
}

function startOf(log, first, pins) {
  if (!first || first.seq <= 1) return { head: { seq: 0, hash: log.accountId }, passed: 0 };
  demand(first.isSnapshot, "the chain starts neither at 1 nor at a snapshot");
  const earlier = pins(0, first.logLength).every(({ seq }) => seq < first.seq);
  demand(earlier, "a change before the snapshot pins a commit after it");
  return { head: { seq: first.seq - 1, hash: first.previous }, passed: first.logLength };
}

function checkAuthority(log, { logLength, logHead, epoch, author, isSnapshot }) {
  const then = log.at(logLength);
  demand(then?.head === logHead, "a commit names another log");
  demand(then.epoch === epoch && !then.rotationDue, "a commit is under a stale key");
  const role = then.members.get(author)?.role;
  demand(atLeast(role, isSnapshot ? "admin" : "member"), "a commit's author may not write it");
}

function checkParts(headers) {
  let unfinished;
  for (const header of headers) {
    const same = (field) => header[field] === unfinished[field];
    const { part, parts } = header;
    const follows = part === unfinished?.part + 1 && ["parts", "author", "isSnapshot"].every(same);
    demand(unfinished ? follows : part === 0, "parts are out of order");
    unfinished = part + 1 < parts ? header : undefined;
  }
  demand(!unfinished, "the chain ends before a last part");
}

function checkBodies(commits) {
  const newestSnapshot = commits.findLastIndex(({ header }) => header.isSnapshot && header.part === 0);
  for (const [index, { header, body }] of commits.entries()) {
    demand(body || index < newestSnapshot, "a body is missing");
    const isTrue = !body || (body.length === header.bodyLength && digest(body) === header.bodyHash);
    demand(isTrue, "a body is not the signed one");
  }
}
