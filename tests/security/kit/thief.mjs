// Someone who tries every secret that they have on every ciphertext of an account that they can find,
// whoever it was meant for. They follow no rule of the protocol and ask the server for nothing.

import * as reader from "../../interop/reader/index.mjs";
import { unbase64 } from "./bytes.mjs";
import { epochsOf } from "./chains.mjs";
import { isRoute } from "./stage.mjs";

const SEALED_BYTES = 1169;
const SEALED_TEXT = /"([\w-]{1559})"/g;

export class Thief {
  #account;
  #entries;
  #sealed = new Map();
  #commits = new Map();

  /** The log tells which recipients and epochs there are to try. */
  constructor(account, entries) {
    this.#account = account;
    this.#entries = entries.map((entry) => reader.parseEntry(entry));
  }

  /** Takes the sealed keys and commits of these exchanges, among them those that the server has erased since. */
  overhear(exchanges) {
    for (const { request, reply } of exchanges) {
      if (!request.path.includes(this.#account) && !this.#isFounding(request)) continue;
      const text = `${request.body.toString("latin1")}${reply?.body.toString("latin1")}`;
      for (const [, sealed] of text.matchAll(SEALED_TEXT)) this.#addSealed(unbase64(sealed));
      if (isRoute(request, "POST /commits") || isRoute(request, "POST /parts")) {
        this.#addCommit(
          request.body.subarray(0, reader.HEADER_SIZE),
          request.body.subarray(reader.HEADER_SIZE),
        );
      }
    }
    return this;
  }

  /** Takes the account's rows of every table. */
  search({ tables }) {
    const isOurs = (row) => row.account_id?.toString("hex") === this.#account;
    for (const row of Object.values(tables).flat().filter(isOurs)) {
      for (const value of Object.values(row)) if (value?.length === SEALED_BYTES) this.#addSealed(value);
      if (row.header && row.body) this.#addCommit(row.header, row.body);
    }
    return this;
  }

  /**
   * `holders` are identities and tokens, and `keys` may be account keys. Gives the `epochs` whose keys they
   * lead to, and the `plaintexts` of the commits that those open.
   */
  async steal({ holders = [], keys = [] }) {
    const starts = epochsOf(this.#entries);
    const held = new Map([...keys].map((key) => [reader.toHex(key), key]));
    const hold = (key) => key && held.set(reader.toHex(key), key);
    for (const holder of holders) for await (const key of this.#unseal(holder, starts.length)) hold(key);

    const [epochs, plaintexts] = [[], new Map()];
    const open = (key, name, epoch, box, aad) =>
      reader.unlessRefused(() => reader.openBox(reader.subkeyOf(key, name, this.#account, epoch), box, aad));
    // A Map's iterator also visits what is added on the way.
    for (const key of held.values()) {
      for (const [epoch, { commitment, links, lost }] of starts.entries()) {
        if (reader.commitmentTo(key, epoch) === commitment) epochs.push(epoch);
        for (const link of [...links, ...lost])
          hold(await open(key, "key-link", epoch, link.box, reader.u32(link.epoch)));
      }
      for (const [hash, { header, body }] of this.#commits) {
        const plaintext = await open(
          key,
          "key-records",
          header.epoch,
          reader.parseBody(body).box,
          reader.commitAad(header),
        );
        if (plaintext) plaintexts.set(hash, reader.fromUtf8(plaintext));
      }
    }
    return { epochs: epochs.sort((a, b) => a - b), plaintexts: [...plaintexts.values()] };
  }

  async *#unseal({ id, sealing }, epochCount) {
    const people = this.#entries.flatMap((entry) => entry.owner ?? entry.joiner ?? entry.join?.joiner ?? []);
    // A key that was swapped in would stand under someone else's name.
    const invitations = this.#entries.flatMap(({ kind, hash }) => (kind === "invite" ? hash : []));
    const recipients = new Set([id, ...people.map(({ id }) => id), ...invitations].filter(Boolean));
    for (const sealed of this.#sealed.values()) {
      const secret = reader.decapsulate(sealed.subarray(1, -48), sealing.secretKey);
      for (const recipient of recipients) {
        for (let epoch = 0; epoch < epochCount; epoch++) {
          const { key, nonce } = reader.keySchedule(
            secret,
            reader.grantInfo(this.#account, epoch, recipient),
          );
          yield reader.unlessRefused(() => reader.decrypt(key, nonce, sealed.subarray(-48)));
        }
      }
    }
  }

  #isFounding(request) {
    if (!isRoute(request, "POST /accounts")) return false;
    return reader.hash("entry-hash", unbase64(request.json.entry)) === this.#account;
  }

  #addSealed(sealed) {
    this.#sealed.set(reader.digest(sealed), sealed);
  }

  #addCommit(bytes, body) {
    const header = reader.parseHeader(bytes);
    // A removed writer asks about a commit by its header alone, which must not displace the body.
    if (body.length > 0) this.#commits.set(header.hash, { header, body });
  }
}
