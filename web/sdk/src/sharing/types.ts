// What an app sees of shares, and of invitations to several accounts or known people.

import type { KeyfoldError } from "../errors.ts";
import type { Binary, FileSource, RangeOptions, RemoteFile } from "../files/types.ts";
import type { InvitationStatus } from "../generated/wire.ts";
import type { Invite, InvitePreview, Person } from "../types.ts";

/** An account in which a call could not do its work. */
export interface Shortfall {
  accountId: string;
  error: KeyfoldError;
}

export interface BundleInvite extends Invite {
  /** The accounts that the person is in already. */
  skipped: string[];
}

export interface ReceivedInvite extends InvitePreview {
  /** For `acceptInvite` and `declineInvite`. */
  token: string;
  /** Who has signed it: someone in one of the user's accounts, under the name that they have there. */
  from: Person;
}

export interface KnownPerson extends Person {
  email: string | null;
}

export interface ShareOptions {
  /** Seconds; 7 days by default; null for never. */
  expiresIn?: number | null | undefined;
  /** 1 by default. */
  maxUses?: number | undefined;
  /** What the page shows before the share is opened. */
  label?: string | null | undefined;
  /** Adds the key of one file from `encryptFile`. Its first 40 bytes are enough. */
  file?: { encrypted: Blob | Binary; context: string } | undefined;
}

export interface ShareLink {
  id: string;
  link: string;
  token: string;
  expiresAt: Date | null;
}

/** All of it is the sharer's word. */
export interface SharePreview {
  sharerName: string;
  label: string | null;
  expiresAt: Date | null;
  maxUses: number;
}

export interface OpenedShare<T = unknown> extends SharePreview {
  value: T;
  /** If the share has a file's key. It opens that file and no other. */
  decryptFile:
    | ((file: FileSource | RemoteFile, options?: RangeOptions) => Promise<ReadableStream<Uint8Array>>)
    | null;
}

export interface Share {
  id: string;
  /** "accepted" once it has been opened as often as it may be. A share is never "waiting" or "declined". */
  status: InvitationStatus;
  sharedBy: Person;
  createdAt: Date;
  expiresAt: Date | null;
  maxUses: number;
  uses: number;
  /** For its author, while it is pending. */
  link: string | null;
}
