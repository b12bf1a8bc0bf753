// Someone who has heard every request, also those that the server refused or has forgotten, and every row and file.
// They read them with the second implementation, and follow no rule of the protocol.

import * as reader from "../interop/reader/index.mjs";
import { tokensIn } from "./world/world.mjs";

const SEALED_KEY = /^[\w-]{1559}$/;

export class Eavesdropper {
  /** Each commit as first sent: `{ account, seat, at, isSnapshot, isWriteBack, isUndo, storedAt, time, text, tokens }`. */
  commits = [];
  /** Each request with sealed keys or an entry: `{ account, at, sealed, entry }`. */
  #parcels = [];
  #rows;

  /** With everyone's keys, it learns the `tokens` of each commit. */
  static async of({ network, history, people, accounts }) {
    const traffic = new Eavesdropper();
    traffic.#rows = history.all("encrypt").filter(({ sealed }) => sealed);
    for (const account of accounts.values()) if (account.id) traffic.#overhear(account, network.exchanges);
    const everyone = [...people.values()].flatMap(({ identities }) =>
      [...identities.values()].filter(Boolean),
    );
    for (const account of accounts.values()) {
      // The sender of a new key has sealed it to themselves, most likely under their newest identity.
      const holders = ({ entry, seat }) => {
        const own = [...seat.person.identities.values()].filter(Boolean).reverse();
        return entry?.rotation || entry?.kind === "create" ? new Set([...own, ...everyone]) : [];
      };
      const keys = await traffic.#keys(account, holders, Infinity);
      for (const commit of traffic.commits.filter((each) => each.account === account)) {
        const text = (await openCommit(keys, commit)) ?? "";
        Object.assign(commit, { text, tokens: tokensIn(text), isWriteBack: text.startsWith('{"restores"') });
      }
    }
    return traffic;
  }

  /** When the server stored a write, each time that it did. */
  landings(token) {
    const carries = ({ isSnapshot, tokens }) => !isSnapshot && tokens.includes(token);
    return this.commits.filter(carries).flatMap(({ storedAt }) => storedAt);
  }

  /** The commits, rows and files from before `until` that these identities and links open. */
  async readWith(account, identities, links, until) {
    const holders = [...identities, ...links.map(({ id, link }) => ({ ...reader.parseToken(link), id }))];
    const keys = await this.#keys(account, () => holders, until);
    const read = [];
    const isWanted = (each) => each.account === account && each.at < until;
    for (const commit of this.commits.filter(isWanted)) if (await openCommit(keys, commit)) read.push(commit);
    for (const row of this.#rows.filter(isWanted)) if (await openRow(keys, row)) read.push(row);
    return read;
  }

  #overhear(account, exchanges) {
    const commits = new Map();
    const heard = new Set();
    for (const { seat, at, path, query, body, status } of exchanges) {
      const isOurs = path.includes(account.id);
      if (isOurs && /\/(commits|parts)$/.test(path)) {
        // A header alone asks whether its commit was stored.
        if (body.length <= reader.HEADER_SIZE) continue;
        const header = reader.parseHeader(body.subarray(0, reader.HEADER_SIZE));
        const { time, box } = reader.parseBody(body.subarray(reader.HEADER_SIZE));
        const first = {
          account,
          seat,
          at,
          header,
          time,
          body: box,
          isUndo: query.includes("undo"),
          storedAt: [],
        };
        if (!commits.has(header.hash)) commits.set(header.hash, { ...first, isSnapshot: header.isSnapshot });
        const { storedAt } = commits.get(header.hash);
        if (status < 300 && storedAt.length === 0) storedAt.push(at);
      } else if ((isOurs || path.endsWith("/accounts")) && body[0] === "{".charCodeAt(0)) {
        const text = body.toString();
        const encoded = JSON.parse(text).entry;
        const entry = encoded && reader.parseEntry(Buffer.from(encoded, "base64url"));
        if (heard.has(text) || (!isOurs && entry.hash !== account.id)) continue;
        heard.add(text);
        this.#parcels.push({ account, seat, at, sealed: sealedKeysIn(JSON.parse(text)), entry });
      }
    }
    this.commits.push(...commits.values());
  }

  /** Gives `[{ epoch, key }]`. After a restore, one epoch may have several keys. */
  async #keys(account, holdersFor, until) {
    const parcels = this.#parcels.filter((parcel) => parcel.account === account && parcel.at < until);
    const entries = parcels.flatMap(({ entry }) => entry ?? []);
    const rotations = entries.flatMap(({ rotation }) => rotation ?? []);
    const epochs = Array.from({ length: rotations.length + 1 }, (_, epoch) => epoch);

    const held = new Map();
    const hold = (epoch, key) => key && held.set(reader.toHex(key), { epoch, key });
    for (const parcel of parcels) {
      const found = await unsealAny(account, parcel.sealed, holdersFor(parcel), epochs);
      if (found) hold(found.epoch, found.key);
    }
    // A Map's iterator also visits what is added on the way.
    for (const { epoch, key } of held.values()) {
      const { links = [], lost = [] } =
        rotations.find(({ commitment }) => commitment === reader.commitmentTo(key, epoch)) ?? {};
      const linkKey = reader.subkeyOf(key, "key-link", account.id, epoch);
      for (const link of [...links, ...lost])
        hold(
          link.epoch,
          await reader.unlessRefused(() => reader.openBox(linkKey, link.box, reader.u32(link.epoch))),
        );
    }
    return [...held.values()];
  }
}

/** Gives `[{ key, recipient }]`, wherever they are in a request. Not every one names its recipient. */
function sealedKeysIn(value, recipient) {
  if (typeof value === "string")
    return SEALED_KEY.test(value) ? [{ key: Buffer.from(value, "base64url"), recipient }] : [];
  return Object.values(value ?? {}).flatMap((inner) => sealedKeysIn(inner, value.recipient));
}

/** All that one request seals is one key, so the first that opens is enough. */
async function unsealAny(account, sealedKeys, holders, epochs) {
  for (const { id, sealing } of holders) {
    for (const { key: sealed } of sealedKeys.filter(({ recipient }) => (recipient ?? id) === id)) {
      const secret = reader.decapsulate(sealed.subarray(1, -48), sealing.secretKey);
      for (const epoch of epochs) {
        const schedule = reader.keySchedule(secret, reader.grantInfo(account.id, epoch, id));
        const key = await reader.unlessRefused(() =>
          reader.decrypt(schedule.key, schedule.nonce, sealed.subarray(-48)),
        );
        if (key) return { epoch, key };
      }
    }
  }
}

async function openCommit(keys, { account, header, body }) {
  for (const { epoch, key } of keys.filter(({ epoch }) => epoch === header.epoch)) {
    const subkey = reader.subkeyOf(key, "key-records", account.id, epoch);
    const plaintext = await reader.unlessRefused(() =>
      reader.openBox(subkey, body, reader.commitAad(header)),
    );
    if (plaintext) return Buffer.from(plaintext).toString();
  }
}

async function openRow(keys, { account, form, sealed, token }) {
  const epoch = Buffer.from(sealed).readUInt32BE(4);
  const open = form === "row" ? reader.openRow : reader.openFile;
  for (const { key } of keys.filter((each) => each.epoch === epoch))
    if (await reader.unlessRefused(() => open(new Map([[epoch, key]]), account.id, sealed, token)))
      return true;
}
