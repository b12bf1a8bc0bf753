// Taking the keys that the server hands over. The wasm module checks each against the log.

import { isUnverified, KeyfoldError, tampered } from "../../errors.ts";
import type { HeldGrant, SyncMeta } from "../../generated/wire.ts";
import * as answers from "../../transport/answers.ts";
import type { Api } from "../../transport/api.ts";
import type { Reading } from "./reading.ts";

/** Needs the whole log. Returns false if a rotation has overtaken it, so that more of it must be read first. */
export async function takeKeys(
  api: Api,
  account: string,
  reading: Reading,
  meta: SyncMeta,
): Promise<boolean> {
  const { state } = reading;
  const epoch = state.epoch();
  let refusal: KeyfoldError | undefined;
  const accept = (grant: HeldGrant): void => {
    try {
      if (grant.claim !== null || !state.hasKey(grant.epoch)) state.acceptGrant(grant);
      if (grant.claim !== null && !reading.claimed.includes(grant.epoch)) reading.claimed.push(grant.epoch);
    } catch (error) {
      if (!(error instanceof KeyfoldError)) throw error;
      if (isUnverified(error)) refusal ??= error;
    }
  };
  meta.grants.forEach(accept);

  if (!state.hasAllKeys()) {
    // Either the server lies, or a dishonest rotation has left this member out or cut off earlier keys.
    const { items, manifest } = await api.list(
      `/accounts/${account}/grants`,
      answers.grants,
      reading.task.signal,
    );
    if (items.some((grant) => grant.epoch > epoch)) return false;
    items.forEach(accept);
    if (!state.hasKey(epoch)) {
      const current = items.find((grant) => grant.epoch === epoch);
      const author = current && state.blameGrant(current, manifest);
      if (!author) throw withAdvice(refusal ?? tampered("the {account}'s current key is missing"));
      reading.problems.push({ kind: "false_grant", author, epoch });
    }
  }
  if (state.hasKey(0) && !reading.naming.renamed) reading.name = state.openName(meta.name ?? "");
  return true;
}

function withAdvice(error: KeyfoldError): KeyfoldError {
  const advice =
    "Ask another member to replace the {account}'s key, which sends you a new one. You can also leave it.";
  return error.code === "tampered" ? new KeyfoldError(error.code, `${error.template} ${advice}`) : error;
}
