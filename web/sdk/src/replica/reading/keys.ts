// Taking the keys that the server hands over. The wasm module checks each against the log.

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
  const accept = (grants: HeldGrant[]): void => {
    reading.claimed = [...new Set([...reading.claimed, ...state.acceptGrants(grants)])];
  };
  accept(meta.grants);

  if (!state.hasAllKeys()) {
    // Either the server lies, or a dishonest rotation has left this member out or cut off earlier keys.
    const { items, manifest } = await api.list(
      `/accounts/${account}/grants`,
      answers.grants,
      reading.task.signal,
    );
    if (items.some((grant) => grant.epoch > epoch)) return false;
    accept(items);
    const author = state.blameGrants([...items, ...meta.grants], manifest);
    if (author) reading.problems.push({ kind: "false_grant", author, epoch });
  }
  // Once there is a later name, the first is the past.
  const isFirstName = meta.name !== null || meta.naming === null;
  if (state.hasKey(0) && !reading.naming.renamed && isFirstName)
    reading.name = state.openName(meta.name ?? "");
  return true;
}
