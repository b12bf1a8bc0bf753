// A write returns once this device has it. What the person is told must wait for what the server makes of it.

import type { Account, RejectedWrite } from "keyfold";
import type { Message } from "../../../ui/toast.tsx";
import { toast } from "../ui/frame.tsx";
import { isMoot } from "./choices.ts";

/** After this long, a write counts as one that waits for the network. */
const PATIENCE_MS = 2_000;

let withdraw: (() => void) | undefined;

export type Outcome = "sent" | "waiting" | RejectedWrite;

/** Makes a write of the record `id`, and says what has become of it. */
export async function outcomeOf(
  { account, offline }: { account: Account; offline: boolean },
  id: string,
  write: () => Promise<void>,
): Promise<Outcome> {
  const earlier = new Set(account.rejected.map(({ key }) => key));
  await write();
  // It also fails for the sake of other writes, so the lists have the last word.
  if (!offline) await account.flush({ signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => {});
  if (account.pending.some((each) => each.id === id)) return "waiting";
  const refusal = account.rejected.findLast((each) => each.id === id && !earlier.has(each.key));
  return refusal && !isMoot(refusal, account) ? refusal : "sent";
}

/** `done` is such as "Transaction saved". Of a refusal it says nothing, since `Rejected` does. */
export function announce(outcome: Outcome, done: string, undo?: Message["undo"]): void {
  if (outcome === "sent") toast(`${done}.`, undo);
  if (outcome === "waiting") withdraw = toast(`${done} on this device. The others don’t have it yet.`, undo);
}

/** A refusal has come, and may be of the write that was said to be waiting. */
export function withdrawAnnouncement(): void {
  withdraw?.();
}
