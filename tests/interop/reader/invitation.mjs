// "Invitations".

import { decode, demand, fromHex, fromUtf8, utf8 } from "./bytes.mjs";
import { readTerms } from "./entries.mjs";
import { derive, digest, openBox, signingKeys } from "./primitives.mjs";
import { sealingKeys } from "./sealing.mjs";

const TOKEN = /^([\w-]{43}|[1-9A-HJ-NP-Za-km-z]{22})$/;

/** Takes a clean token, code or link. */
export function parseToken(link) {
  const text = link.slice(link.indexOf("#") + 1);
  demand(TOKEN.test(text), "no token", "malformed");
  const secret = utf8(text);
  const lookup = derive(secret, "token-lookup");
  return {
    text,
    secret,
    lookup,
    lookupHash: digest(lookup),
    previewKey: derive(secret, "token-preview"),
    signing: signingKeys(derive(secret, "token-signing")),
    sealing: sealingKeys(derive(secret, "token-sealing")),
  };
}

export async function openPreview(token, box) {
  return decode(await openBox(token.previewKey, box), (cursor) => ({
    accountId: cursor.id(),
    invitationId: cursor.id(),
    inviterId: cursor.id(),
    terms: readTerms(cursor),
    accountName: cursor.text(),
    inviterName: cursor.text(),
    message: cursor.text(),
  }));
}

export function openAuthorsNote(author, accountId, invitationId, box) {
  return openNote(derive(author.notes, "note-invitation", fromHex(accountId)), box, invitationId);
}

export async function openAdminsNote(keyring, invitationId, bytes) {
  const [epoch, box] = decode(bytes, (cursor) => {
    cursor.version();
    return [cursor.u32(), cursor.rest()];
  });
  return openNote(keyring.subkey(epoch, "key-admin-note"), box, invitationId);
}

/** Gives the token that the joiner came with. */
export async function openClaim(joiner, box) {
  return parseToken(fromUtf8(await openBox(derive(joiner.notes, "note-claim"), box)));
}

async function openNote(key, box, invitationId) {
  const note = await openBox(key, box, fromHex(invitationId));
  return decode(note, (cursor) => ({ token: cursor.text(), email: cursor.text(), message: cursor.text() }));
}
