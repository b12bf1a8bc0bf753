// "Account keys".

import { demand, fromHex, fromUtf8, toHex, u32, unlessRefused } from "./bytes.mjs";
import { openClaim } from "./invitation.mjs";
import { derive, labelled, openBox } from "./primitives.mjs";
import { unseal } from "./sealing.mjs";

export const commitmentTo = (key, epoch) => toHex(derive(key, "key-commitment", u32(epoch)));

/** `sub("name")` */
export const subkeyOf = (key, name, accountId, epoch) => derive(key, name, fromHex(accountId), u32(epoch));

export function grantInfo(accountId, epoch, recipient) {
  return labelled("grant", fromHex(accountId), u32(epoch), fromHex(recipient));
}

/** The keys that one reader holds for a verified log. */
export class Keyring {
  /** epoch → key */
  keys = new Map();
  /** `[epoch, key]` for each key that a restore lost. */
  lost = [];
  #log;

  constructor(log) {
    this.#log = log;
  }

  /** Takes a key that matches the log, and every key that its links lead to. */
  async take(epoch, key) {
    demand(commitmentTo(key, epoch) === this.#log.epochs[epoch]?.commitment, "a key is not the log's");
    if (this.keys.has(epoch)) return;
    this.keys.set(epoch, key);
    const { links, lost } = this.#log.epochs[epoch];
    const open = (link) => openBox(this.subkey(epoch, "key-link"), link.box, u32(link.epoch));
    for (const link of links) await unlessRefused(async () => this.take(link.epoch, await open(link)));
    for (const link of lost) {
      const saved = await unlessRefused(() => open(link));
      if (saved && commitmentTo(saved, link.epoch) === link.commitment) this.lost.push([link.epoch, saved]);
    }
  }

  /** `holder` is an identity or, for a grant to an invitation, its token. */
  async takeGrant(holder, { epoch, recipient, sealed, claim }) {
    const { sealing } = claim ? await openClaim(holder, claim) : holder;
    await this.take(epoch, await unseal(sealing, sealed, grantInfo(this.#log.accountId, epoch, recipient)));
  }

  subkey(epoch, name) {
    demand(this.keys.has(epoch), `no key of epoch ${epoch}`, "decryption_failed");
    return subkeyOf(this.keys.get(epoch), name, this.#log.accountId, epoch);
  }

  async openName(box) {
    const [name, { nameCommitment }] = [await openBox(this.subkey(0, "key-name"), box), this.#log.entries[0]];
    const isSigned =
      !nameCommitment || nameCommitment === toHex(derive(this.keys.get(0), "name-commitment", name));
    demand(isSigned, "the first name is not the log's");
    return fromUtf8(name);
  }
}
