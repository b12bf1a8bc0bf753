// `keyfold`: the full client. Importing it does nothing until `Keyfold.connect` is called.

export { Account } from "./account/account.ts";
export { Keyfold } from "./client/keyfold.ts";
export type * from "./client/results.ts";
export { KeyfoldError, type KeyfoldErrorCode } from "./errors.ts";
export { decryptedSize, encryptedSize } from "./files/chunks.ts";
export type * from "./files/types.ts";
export { checkPassword } from "./password-rule.ts";
export { parseInvite } from "./sharing/previewing.ts";
export type * from "./sharing/types.ts";
export type * from "./types.ts";
export type * from "./user/types.ts";
