// An engine compiles a wasm function at its first call, and compiles it well only after many. That is a third of the
// time that a large account first takes to open, and a page can spend it while it waits for Argon2id.

import { concat, framed, fromBase64 } from "../bytes.ts";
import { AccountState, checkSignatures, foundAccount, Identity, Token } from "../generated/keyfold_wasm.js";
import type { InvitationDraft } from "../generated/wire.ts";

const OPENINGS = 10;
const DRAFT: InvitationDraft = {
  role: "member",
  expiresAt: null,
  maxUses: 1,
  approval: false,
  email: null,
  accountName: "",
  inviterName: "",
  message: null,
};

let done = false;

/** Makes up an account of two members, opens it some times and wipes it. Nothing is stored or sent. */
export function rehearse(): void {
  if (done) return;
  done = true;
  const [owner, guest, token] = [Identity.generate(), Identity.generate(), Token.generate(false)];
  const states: AccountState[] = [];
  try {
    const [id, founded] = foundAccount(owner, "", 0);
    const open = (...entries: string[]): AccountState => {
      const state = new AccountState(id, owner);
      states.push(state);
      state.appendEntries(concat(entries.map((entry) => framed(fromBase64(entry)))));
      for (const batch of state.takeSignatures(entries.length, true)) checkSignatures(batch);
      state.acceptGrant({ epoch: 0, recipient: owner.id, sealed: founded.grant, claim: null });
      state.openName(founded.name);
      state.heads();
      return state;
    };
    const [, invited] = open(founded.entry).invite(0, token, DRAFT);
    const { join } = token.accept(invited.preview, guest, 0);
    for (let count = 0; count < OPENINGS; count++) open(founded.entry, invited.entry, join);
  } finally {
    for (const handle of [...states, owner, guest, token]) handle.free();
  }
}
