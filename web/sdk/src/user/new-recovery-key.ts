// A recovery key exists only in the call that makes it. So once the server may have it, no failure may lose it.

import { KeyfoldError, withRecoveryKey } from "../errors.ts";
import { UnlockKey } from "../generated/keyfold_wasm.js";
import type { Lifetime } from "../lifetime.ts";

/** Wraps the request that gives the key to the server. */
export type Storing = <T>(request: Promise<T>) => Promise<T>;

/** Runs all of a call that makes a recovery key. What it throws has the key, unless the server cannot have that. */
export async function withNewRecoveryKey<T>(
  lifetime: Lifetime,
  call: (recoveryKey: string, storing: Storing) => Promise<T>,
): Promise<T> {
  const recoveryKey = UnlockKey.newRecoveryKey();
  const server = { has: "no" as "no" | "perhaps" | "yes" };
  const storing: Storing = async (request) => {
    try {
      const answer = await request;
      server.has = "yes";
      return answer;
    } catch (error) {
      if (!isRefusal(error)) server.has = "perhaps";
      throw error;
    }
  };
  try {
    return await call(recoveryKey, storing);
  } catch (error) {
    if (server.has === "no") throw error;
    throw withRecoveryKey(lifetime.explain(error), recoveryKey, server.has === "perhaps");
  }
}

function isRefusal(error: unknown): boolean {
  return error instanceof KeyfoldError && !error.inDoubt && (error.status ?? 0) >= 400;
}
