import type { Confirmation } from "keyfold";

export type Attempt = (options: { askFirst: boolean }) => Promise<unknown>;

/** A way in that has stopped, since it leads away from the login in use. */
export interface Question {
  reason: "reset" | "sign_up";
  /** What the person gave. */
  earlier: Confirmation;
  email: string | undefined;
  attempt: Attempt;
  /** Wraps whichever way in they choose. */
  around: (attempt: () => Promise<unknown>) => Promise<unknown>;
}
