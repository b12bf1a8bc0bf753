// "Syncing".

import { decode, demand, fromBase64url } from "./bytes.mjs";
import { verifyChain } from "./commits.mjs";
import { Keyring } from "./keys.mjs";
import { foldLog } from "./log.mjs";
import { readNaming } from "./naming.mjs";
import { parseJson, readRecords } from "./records.mjs";
import { parseShort } from "./short.mjs";

/** Gives `{ meta, entries, commits }`, with the entries still as bytes. */
export function parsePage(bytes) {
  return decode(bytes, (cursor) => {
    const meta = parseJson(cursor.take(cursor.u32()));
    const entries = decode(cursor.take(meta.entryBytes), (section) => {
      const entries = [];
      while (section.left > 0) entries.push(section.take(section.u32()));
      return entries;
    });
    const begun = decode(cursor.take(meta.shortBytes), parseShort);
    const commits = begun.map(({ header, body }, index) => ({
      header,
      body: index < meta.droppedBodies ? undefined : (body ?? cursor.take(header.bodyLength)),
    }));
    return { meta, entries, commits };
  });
}

export function parseGrant({ epoch, recipient, sealed, claim }) {
  return { epoch, recipient, sealed: fromBase64url(sealed), claim: claim && fromBase64url(claim) };
}

/**
 * Follows the pages of `fetchPage(query)`, which gives an answer's bytes, to the end, going on from an
 * `earlier` download if there is one. Gives `{ entries, commits, grants, name, naming, heads }`, none of it verified.
 */
export async function download(fetchPage, earlier = { entries: [], commits: [] }) {
  const [entries, commits] = [[...earlier.entries], [...earlier.commits]];
  const seq = () => commits.at(-1)?.header.seq ?? 0;
  for (;;) {
    const { meta, ...page } = parsePage(await fetchPage(`log=${entries.length}&commits=${seq()}&keys=true`));
    entries.push(...page.entries);
    commits.push(...page.commits);
    if (entries.length >= meta.heads.logLength && seq() >= meta.heads.commitSeq) {
      const { heads, grants, name } = meta;
      const names = { name: name && fromBase64url(name), naming: meta.naming && fromBase64url(meta.naming) };
      return { entries, commits, heads, grants: grants.map(parseGrant), ...names };
    }
    demand(page.entries.length + page.commits.length > 0, "the pages stop short of the heads");
  }
}

/** Verifies and decrypts a download. Gives `{ log, keyring, name, records, skipped }`. */
export async function readAccount(identity, accountId, download) {
  return openAccount(identity, foldLog(accountId, download.entries), download);
}

/** The same, when the download's entries are already folded into `log`. */
export async function openAccount(identity, log, { commits, grants, name, naming, heads }) {
  const head = verifyChain(log, commits);
  demand(log.head === heads.logHead && head.hash === heads.commitHead, "the chains end before their heads");
  const keyring = new Keyring(log);
  for (const grant of grants) await keyring.takeGrant(identity, grant);
  const later = naming && (await readNaming(log, keyring, naming));
  return {
    log,
    keyring,
    name: later ?? (name ? await keyring.openName(name) : ""),
    ...(await readRecords(keyring, commits)),
  };
}
