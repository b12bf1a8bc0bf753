// "Records".

import { concat, demand, fromHex, fromUtf8, Refusal, u8, u53, unlessRefused } from "./bytes.mjs";
import { openBox } from "./primitives.mjs";

export const commitAad = ({ seq, author, isSnapshot }) =>
  concat(u53(seq), fromHex(author), u8(isSnapshot ? 1 : 0));

/**
 * Decrypts a verified chain. Gives `records`, id → `{ value, author, version }`, and the `seq` of each commit
 * that was `skipped`.
 */
export async function readRecords(keyring, commits) {
  const records = new Map();
  const skipped = [];
  let opened = [];
  for (const { header, body } of commits.filter(({ body }) => body)) {
    const groups = await unlessRefused(() => openGroups(keyring, header, body));
    if (!groups) skipped.push(header.seq);
    if (header.part === 0) opened = [];
    opened.push(groups);
    if (opened.filter(Boolean).length !== Math.max(header.parts, 1)) continue;

    if (header.isSnapshot) records.clear();
    for (const [author, version, operations] of opened.flat()) {
      for (const [id, value] of operations) {
        if (value === undefined) records.delete(id);
        else records.set(id, { value, author, version });
      }
    }
  }
  return { records, skipped };
}

/** An ordinary commit reads as a snapshot's part with one group. */
async function openGroups(keyring, header, body) {
  const key = keyring.subkey(header.epoch, "key-records");
  const json = parseJson(await openBox(key, body, commitAad(header)));
  const groups = header.isSnapshot ? json : [[header.author, header.seq, json]];
  demand(Array.isArray(groups) && groups.every((group) => isGroup(group, header)), "no records", "malformed");
  return groups;
}

export function parseJson(bytes) {
  try {
    return JSON.parse(fromUtf8(bytes));
  } catch {
    throw new Refusal("malformed", "not JSON in UTF-8");
  }
}

function isGroup(group, header) {
  if (!Array.isArray(group) || group.length !== 3) return false;
  const [author, seq, operations] = group;
  const isId = typeof author === "string" && /^[0-9a-f]{64}$/.test(author);
  const isEarlier = Number.isInteger(seq) && seq >= 1 && seq <= header.seq;
  return isId && isEarlier && Array.isArray(operations) && operations.every(isOperation);
}

function isOperation(operation) {
  if (!Array.isArray(operation) || operation.length > 2) return false;
  const [id] = operation;
  return typeof id === "string" && id.length >= 1 && id.length <= 1024;
}
