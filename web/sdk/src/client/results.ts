// The results that carry an open account.

import type { Account } from "../account/account.ts";
import type { Shortfall } from "../sharing/types.ts";

export type AcceptResult =
  | {
      status: "joined";
      /** The first of `accounts`. */
      account: Account;
      accounts: Account[];
      /** Those of a link's accounts that could not be joined. */
      unjoined: Shortfall[];
    }
  | { status: "awaiting_approval"; accountId: string; safetyNumber: string };

export type JoinResult = (AcceptResult | { status: "awaiting_verification" }) & { recoveryKey: string };
