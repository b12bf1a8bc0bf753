// What runs on people's devices, in a browser or in Node.

import { AccountKey, InviteToken, init, unwrapAccountKey, wrapAccountKey } from "keyfold/crypto";

async function post(url, body) {
  const response = await fetch(url, { method: "POST", body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export async function createAccount(backEnd, text) {
  await init();
  const key = AccountKey.generate();
  const note = [...key.encrypt(new TextEncoder().encode(text), "note")];
  const { accountId } = await post(`${backEnd}/accounts`, { note });
  return { accountId, key };
}

export async function invite(backEnd, { accountId, key }) {
  const token = InviteToken.generate();
  // With the id as its context, the blob cannot be passed off as another account's.
  const blob = wrapAccountKey(key, token, accountId);
  await post(`${backEnd}/invitations`, { accountId, lookupHash: token.lookupHash, blob });
  // Browsers send nothing after the # to any server.
  return `https://app.example/invite#${token}`;
}

export async function accept(backEnd, link) {
  await init();
  const token = InviteToken.parse(link);
  const { accountId, blob, note } = await post(`${backEnd}/invitations/accept`, { lookup: token.lookup });
  const key = unwrapAccountKey(blob, token, accountId);
  return { accountId, key, note: new TextDecoder().decode(key.decrypt(Uint8Array.from(note), "note")) };
}
