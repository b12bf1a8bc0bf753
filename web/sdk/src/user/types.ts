// What the SDK shows of a login's safety: provisional changes, lost devices and lost keys.

import type { KeyfoldError } from "../errors.ts";
import type { ChangeKind, Role } from "../generated/wire.ts";
import type { ActivityEvent, ListedRecord, Person, RecordChange, TaskOptions } from "../types.ts";

export type { ChangeKind };

/** The answer of a call that changes how someone signs in, or deletes something. */
export interface Settling {
  /** Until then the change is provisional, and what it displaced can undo it. Null if it is final. */
  settlesAt: Date | null;
}

/** One way of proving who is asking. */
export type Confirmation = ({ password: string } | { recoveryKey: string } | { passkey: true }) & TaskOptions;

export interface Asking {
  /**
   * Throw `confirmation_required`, and change nothing, if this would undo a reset that has accounts (`reason` is
   * "reset"), or lead to a sign-up whose address another login has verified ("sign_up").
   */
  askFirst?: boolean | undefined;
}

export interface SigningIn extends Asking {
  /** A credential of an earlier login, whose accounts come along. If that fails, nobody is signed in. */
  restore?: Confirmation | undefined;
}

export interface PendingChange {
  kind: ChangeKind;
  at: Date;
  settlesAt: Date;
  /** Browser and system of the device that made it. */
  device: string;
}

export interface LoginSecurity {
  /** Changes from this page settle at once, because it has just proved a settled credential. */
  fresh: boolean;
  /** Seconds for which a provisional change can be undone. */
  waitingPeriod: number;
  /** Always true: every server allows `secureIdentity` and `askToReturn`. */
  canReplaceKeys: boolean;
  /** Oldest first. */
  pendingChanges: PendingChange[];
  /** A new address that waits for `verifyEmail`. */
  pendingEmail: string | null;
  /** A mailed code for that address, or for the user's own, still works. Otherwise call `resendVerification`. */
  hasCode: boolean;
  /** Accounts that still have the keys of a lost device. `finishSecuring` replaces them. */
  unsecuredAccounts: string[];
  /** Accounts in which a member has vouched for other keys in this user's place. Raise an alarm. */
  unseatedAccounts: string[];
  /** A restored backup has undone `secureIdentity`. This device writes nothing until it is called again. */
  mustSecureAgain: boolean;
  /** This device has the keys from before a reset, so resetting again from here brings those accounts back. */
  earlierKeysHere: boolean;
  /** `deleteUser` would leave the login from before a reset, with the user's name and address. Restore it first. */
  earlierLoginStays: boolean;
  /**
   * "found": another sign-up with this address was never verified. If it is the user's, `restoreIdentity` takes it in.
   * "joined": this sign-in has done so by itself, since the password was the same.
   */
  otherSignUp: "found" | "joined" | null;
}

export type SecureOptions = (
  | { password: string; newPassword?: string | undefined }
  | { recoveryKey: string; newPassword: string }
) &
  TaskOptions & {
    /** Hears the new recovery key as soon as it works, while the accounts are still being secured. */
    onRecoveryKey?: ((recoveryKey: string) => void) | undefined;
  };

/** An account that a lost device can still read, and why its keys could not be replaced. */
export interface UnfinishedAccount {
  accountId: string;
  error: KeyfoldError;
}

export interface Secured {
  recoveryKey: string;
  unfinished: UnfinishedAccount[];
  /** The provisional changes that securing has undone. */
  undone: PendingChange[];
}

/** What was done in the user's name in one account. */
export interface RecentActivity {
  accountId: string;
  accountName: string;
  /** Newest first. */
  events: ActivityEvent[];
  /** Present members whom the user let in, and whom those let in. */
  letIn: (Person & { role: Role; canRemove: boolean })[];
  /** Up to 20 records that the user wrote last, at any time, newest first. */
  records: ListedRecord[];
  /** Every write, overwrite and deletion by the user and by those whom they let in, newest first, for `undo`. */
  changes: RecordChange[];
}

/** A shared account that the user was in before a reset. Its name is encrypted, and cannot be shown. */
export interface LostAccount {
  accountId: string;
  role: Role;
  /** When the user came into it. */
  since: Date;
  /** The names of up to three members who can let them back in, by the server's word. */
  approvers: string[];
  safetyNumber: string;
  /** "no_approver": nobody there can, as when the user owned it and the others are viewers. */
  status: "no_approver" | "not_asked" | "awaiting_approval" | "declined";
  /** Once asked: from when a member can approve. An owner waits for the waiting period. */
  readyAt: Date | null;
}
