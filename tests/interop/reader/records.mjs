// "Records".

import {
  concat,
  demand,
  fromHex,
  fromUtf8,
  Refusal,
  SECOND_VERSION,
  u8,
  u53,
  unlessRefused,
} from "./bytes.mjs";
import { openBox } from "./primitives.mjs";

export const commitAad = ({ seq, author, isSnapshot }) =>
  concat(u53(seq), fromHex(author), u8(isSnapshot ? 1 : 0));

/**
 * Decrypts a verified chain. Gives `records`, id → `{ value, author, version, time }`, and the `seq` of each commit
 * that was `skipped`.
 */
export async function readRecords(keyring, commits) {
  const records = new Map();
  const skipped = [];
  let opened = [];
  let written;
  for (const { header, body } of commits.filter(({ body }) => body)) {
    const { time, box } = parseBody(body);
    if (header.part === 0) [opened, written] = [[], time];
    const groups = await unlessRefused(() => openGroups(keyring, header, box, written));
    if (!groups) skipped.push(header.seq);
    opened.push(groups);
    if (opened.filter(Boolean).length !== Math.max(header.parts, 1)) continue;

    if (header.isSnapshot) records.clear();
    for (const [author, version, operations, time] of opened.flat()) {
      for (const [id, value] of operations) {
        if (id === "") continue;
        if (value === undefined) records.delete(id);
        else records.set(id, { value, author, version, time: time ? new Date(time) : null });
      }
    }
  }
  return { records, skipped };
}

export function parseBody(body) {
  const time = body[0] === SECOND_VERSION && body.length >= 9 && Number(Buffer.from(body).readBigUInt64BE(1));
  return time !== false && time < 2 ** 53 ? { time, box: body.subarray(9) } : { time: 0, box: body };
}

/** An ordinary commit reads as a snapshot's part with one group. */
async function openGroups(keyring, header, box, time) {
  const key = keyring.subkey(header.epoch, "key-records");
  const json = parseJson(await openBox(key, box, commitAad(header)));
  if (!header.isSnapshot && Array.isArray(json)) {
    demand(
      json.every((operation) => isOperation(operation, 1)),
      "no records",
      "malformed",
    );
    return [[header.author, header.seq, json, time]];
  }
  const [groups, least, most] = header.isSnapshot
    ? [json, 1, header.seq]
    : [json?.restores, 0, Number.MAX_SAFE_INTEGER];
  demand(
    Array.isArray(groups) && groups.every((group) => isGroup(group, least, most)),
    "no records",
    "malformed",
  );
  return header.isSnapshot
    ? groups
    : groups.map(([author, , operations]) => [author, header.seq, operations, time]);
}

export function parseJson(bytes) {
  try {
    return JSON.parse(fromUtf8(bytes));
  } catch {
    throw new Refusal("malformed", "not JSON in UTF-8");
  }
}

const isIdentity = (id) => typeof id === "string" && /^[0-9a-f]{64}$/.test(id);

function isGroup(group, least, most) {
  if (!Array.isArray(group) || ![3, 4, 5].includes(group.length)) return false;
  const [author, number, operations, time = 0, origin = [0, author]] = group;
  if (!Number.isSafeInteger(time) || time < 0) return false;
  const isOrigin =
    Array.isArray(origin) && origin.length === 2 && Number.isSafeInteger(origin[0]) && isIdentity(origin[1]);
  const isInRange = Number.isInteger(number) && number >= least && number <= most;
  const areOperations =
    Array.isArray(operations) && operations.every((operation) => isOperation(operation, 0));
  return isIdentity(author) && isOrigin && isInRange && areOperations;
}

function isOperation(operation, shortestId) {
  if (!Array.isArray(operation) || operation.length > 2) return false;
  const [id] = operation;
  return typeof id === "string" && id.length >= shortestId && id.length <= 1024;
}
