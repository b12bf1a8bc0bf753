// Getting one step onto an account's chains, which the server extends by compare-and-swap.

import type { Bytes } from "../../bytes.ts";
import { hasCode, isPassing, KeyfoldError, tampered } from "../../errors.ts";
import { sameHeads } from "../../heads.ts";
import type { Call } from "../../transport/api.ts";
import { missedWith } from "../../transport/refusal.ts";
import { parsePage } from "../reading/page.ts";
import type { Reading } from "../reading/reading.ts";
import type { Replica } from "../replica.ts";

const PATIENCE_MS = 60_000;
const CONFLICTS_BEFORE_HOLD = 2;
const TURNS_BEFORE_PAUSE = 8;

/** A request that was made for the replica's present heads. The server acknowledges the same bytes twice. */
export interface Attempt {
  /** One that takes several requests calls `renewHold` between them. */
  send(call: Pick<Call, "onDoubt">, renewHold: () => Promise<unknown>): Promise<unknown>;
  /** Takes the acknowledged step into the replica, which saves fetching it back. */
  apply?: (reading: Reading) => Promise<void>;
  /** Whether the replica has verified the step already. */
  isVerified?: (() => boolean) | undefined;
}

export interface Step {
  /** Undefined when there turns out to be nothing to do. */
  prepare(): Attempt | undefined | Promise<Attempt | undefined>;
  /** A plain write: it is tried without a sync first, and never holds up others. */
  optimistic?: boolean | undefined;
}

/** Only within `replica.exclusive`. */
export async function submit(replica: Replica, step: Step): Promise<void> {
  const deadline = performance.now() + PATIENCE_MS;
  let synced = !step.optimistic || replica.role === null || (await replica.isBehindDevice());
  if (synced) await replica.pull();

  let attempt: Attempt | undefined;
  let base = replica.heads;
  let doubt = false;
  let held = false;
  for (let conflicts = 0; performance.now() < deadline; ) {
    if (!attempt) {
      try {
        attempt = await step.prepare();
      } catch (error) {
        if (!(await wasStale(replica, error, synced))) throw error;
        synced = true;
        continue;
      }
      if (!attempt) return;
      [base, doubt] = [replica.heads, false];
    }

    let missed: Bytes | undefined;
    let isLate = false;
    const outdated = !sameHeads(base, replica.heads);
    try {
      await attempt.send({ onDoubt: () => (doubt = true) }, async () => held && hold(replica));
      // It can only have landed on the heads that it was made for, and the replica has read past those.
      if (outdated && attempt.isVerified?.() === false)
        throw tampered("it confirms a change that the {account}'s history lacks");
      if (attempt.apply && !outdated) await replica.advance({}, attempt.apply);
      // The server may have given another tab a history without this entry meanwhile.
      if (attempt.isVerified && (await replica.isBehindDevice())) await replica.pull();
      return;
    } catch (error) {
      if (!hasCode(error, "conflict")) throw error;
      [missed, isLate] = [missedWith.get(error), error.reason === "time"];
    }
    if (outdated) {
      attempt = undefined;
      continue;
    }

    conflicts += 1;
    held = !step.optimistic && conflicts >= CONFLICTS_BEFORE_HOLD && (await hold(replica));
    // The turn that comes with the missed page is short, and waiting would waste it.
    const isOurTurn = missed !== undefined && conflicts < TURNS_BEFORE_PAUSE;
    if (!held && !isOurTurn && conflicts > 1) await replica.session.lifetime.backOff(conflicts - 2, 20, 500);
    const now = replica.now();
    const wasDue = replica.state.needsRotationToWrite(now);
    await replica.pull({}, missed && parsePage(missed));
    synced = true;
    // An attempt whose answer was lost may have landed since. Only sending it again tells, and so
    // keeps it from being applied twice.
    const isOvertaken = !sameHeads(base, replica.heads);
    // After a restore the server asks for a rotation, though the heads are the same.
    if (isLate) attempt = undefined;
    else if (isOvertaken ? !doubt : replica.state.needsRotationToWrite(now) !== wasDue) attempt = undefined;
  }
  throw new KeyfoldError("conflict", "The {account} is too busy just now. Try again shortly.");
}

/** A step can look impossible only because this device, or a list that it fetched, was a moment behind. */
async function wasStale(replica: Replica, error: unknown, synced: boolean): Promise<boolean> {
  if (!(error instanceof KeyfoldError) || error.code === "rate_limited" || isPassing(error)) return false;
  const before = replica.heads;
  await replica.pull();
  return synced ? before.logLength !== replica.heads.logLength : !sameHeads(before, replica.heads);
}

/** Asks the server to hold others' writes for a moment, so that nobody can outrun their own removal. */
async function hold(replica: Replica): Promise<boolean> {
  if (replica.role !== "owner" && replica.role !== "admin") return false;
  try {
    await replica.api.send(`POST ${replica.path}/hold`);
    return true;
  } catch (error) {
    if (!hasCode(error, "conflict", "forbidden", "rate_limited")) throw error;
    return false;
  }
}
