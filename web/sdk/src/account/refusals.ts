// What a person is told when their role does not allow a call. The wasm module or the server has decided that.

import { hasCode, KeyfoldError } from "../errors.ts";

const ASK = "Ask one of them to do it.";
const ASK_OWNER = "Ask the owner to do it.";
const AS_VIEWER = "Ask the {account}'s owner or an admin to make you a member.";

export const REFUSALS = {
  write: `As a viewer you can read this {account}, but not change it. ${AS_VIEWER}`,
  rotate: `As a viewer you cannot replace this {account}'s key. ${AS_VIEWER}`,
  invite: `Only the owner and admins can invite people, and only the owner can invite an admin. ${ASK_OWNER}`,
  invitation: `Only the owner and admins can manage invitations, and only the owner can manage one for an admin. ${ASK_OWNER}`,
  request: `Only the owner and admins can answer a request to join, and only the owner can answer one for an admin. ${ASK_OWNER}`,
  remove:
    "Only the owner and admins can remove someone, and only someone with a lower role than their own. Ask the owner. To go yourself, leave the {account}.",
  role: "Only the owner and admins can change a role, and only between roles that are lower than their own. Ask the owner.",
  transfer:
    "Only the owner can hand the {account} over, and only to another member. Ask the owner, or choose someone else.",
  takeOver: "Only an admin can take the {account} over from its owner.",
  share: `As a viewer you cannot share from this {account}. ${AS_VIEWER}`,
  unshare: `Only its author, the owner and admins can revoke a share. ${ASK}`,
  rename: `Only the owner and admins can rename the {account}. ${ASK}`,
  compact: `Only the owner and admins can erase the {account}'s old data. ${ASK}`,
  destroy: "Only the owner can delete the {account}. Ask them, or leave it instead.",
} as const;

export function reworded(error: unknown, words: string): unknown {
  if (!hasCode(error, "forbidden") || error.reason !== "role") return error;
  return new KeyfoldError("forbidden", words, { status: error.status, reason: "role" });
}
