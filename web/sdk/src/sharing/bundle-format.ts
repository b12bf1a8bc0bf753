// What a bundle's cover and contents say. Each part's own preview is what its account's log is held to.

import { tampered } from "../errors.ts";
import type { Token } from "../generated/keyfold_wasm.js";
import type { OpenedShare } from "../generated/wire.ts";
import { role } from "../transport/answers.ts";
import { array, boolean, count, id, nullable, object, parse, string } from "../transport/shapes.ts";
import type { InvitePreview } from "../types.ts";
import { expiry } from "./terms.ts";

export type Cover = Omit<InvitePreview, "accountId" | "accountName" | "expiresAt"> & {
  expiresAt: number | null;
};

/** One for each of the cover's accounts, in their order. */
export interface Part {
  token: string;
  preview: string;
}

const cover = object<Cover>({
  accounts: array(object({ id, name: string })),
  inviterName: string,
  message: nullable(string),
  role,
  expiresAt: nullable(count),
  approval: boolean,
  bound: boolean,
});

export function openCover(token: Token, boxed: string): InvitePreview {
  const { accounts, inviterName, message, role, expiresAt, approval, bound } = parse(
    token.openCover(boxed),
    cover,
  );
  if (!accounts[0]) throw tampered("it is an invitation to no {account}");
  const { id: accountId, name: accountName } = accounts[0];
  return {
    accounts,
    accountId,
    accountName,
    inviterName,
    message,
    role,
    expiresAt: expiry({ expiresAt }),
    approval,
    bound,
  };
}

export function openParts(token: Token, { cover, contents }: OpenedShare): [InvitePreview, Part[]] {
  const [named, [text]] = [openCover(token, cover), token.openContents(contents)];
  const parts = parse(text, array(object<Part>({ token: string, preview: string })));
  if (parts.length !== named.accounts.length) throw tampered("it holds other invitations than it names");
  return [named, parts];
}
