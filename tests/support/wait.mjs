import { setTimeout as sleep } from "node:timers/promises";

/** Generous, since it is reached only by a test that is failing anyway. */
export const PATIENCE_MS = 120_000;

/** Polls until `condition` gives something truthy, and returns that. */
export async function waitFor(condition, what = String(condition), timeout = PATIENCE_MS) {
  const deadline = Date.now() + timeout;
  for (;;) {
    const value = await condition();
    if (value) return value;
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}`);
    await sleep(25);
  }
}
