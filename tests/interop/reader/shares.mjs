// "Shares, bundles and envelopes".

import { decode, demand, fromHex, fromUtf8, toBase64url } from "./bytes.mjs";
import { readPublicIdentity } from "./identity.mjs";
import { parseToken } from "./invitation.mjs";
import { derive, isSigned, labelled, openBox } from "./primitives.mjs";
import { unseal } from "./sealing.mjs";

export async function openCover(token, box) {
  return JSON.parse(fromUtf8(await openBox(derive(token.secret, "token-cover"), box)));
}

export async function openContents(token, box) {
  return decode(await openBox(derive(token.secret, "token-contents"), box), (cursor) => ({
    value: JSON.parse(cursor.text()),
    files: cursor.list(() => ({ header: cursor.take(cursor.u32()), key: cursor.take(32) })),
  }));
}

export async function openEnvelope(recipient, envelope) {
  const [inviter, sealed, signature] = decode(envelope, (cursor) => {
    cursor.version();
    return [readPublicIdentity(cursor), cursor.take(1169), cursor.take(64)];
  });
  const signed = labelled("sign-envelope", fromHex(recipient.id), envelope.subarray(0, -64));
  demand(isSigned(inviter.signingKey, signed, signature), "the inviter has not signed it");
  const secret = await unseal(
    recipient.sealing,
    sealed,
    labelled("envelope", fromHex(inviter.id), fromHex(recipient.id)),
  );
  return { inviterId: inviter.id, token: parseToken(toBase64url(secret)) };
}
