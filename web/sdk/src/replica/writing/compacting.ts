// Writing a snapshot.

import { type Bytes, toUtf8 } from "../../bytes.ts";
import { KeyfoldError } from "../../errors.ts";
import { HEADER_BYTES } from "../reading/page.ts";
import { packSnapshot } from "../records.ts";
import type { Replica } from "../replica.ts";
import { takeOwnCommits } from "./commits.ts";
import { perform, withSoundKey } from "./steps.ts";
import type { Attempt } from "./submit.ts";

export function compact(replica: Replica, dropUnreadable: boolean): Promise<void> {
  const prepare = (): Attempt => {
    if (!dropUnreadable && replica.copy.position.problems.some((problem) => problem.kind === "missing_key")) {
      throw new KeyfoldError(
        "unreadable_records",
        "This device lacks the key to some changes, and compacting would erase them. Have a member who can read them replace the {account}'s key, which shares theirs, or pass `dropUnreadable` to erase them.",
      );
    }
    const parts = [...snapshotParts(replica)];
    return {
      async send(call, renewHold) {
        for (const body of parts) {
          await renewHold();
          await replica.api.send(`POST ${replica.path}/parts`, { ...call, body });
        }
      },
      apply: (reading) => takeOwnCommits(reading, parts),
    };
  };
  return perform(replica, withSoundKey(replica, { prepare }));
}

/** Each part is encrypted and signed only when it is asked for, so the replica must not have moved on by then. */
export function* snapshotParts(replica: Replica): Generator<Bytes> {
  const plaintexts = packSnapshot(replica.copy.records);
  let previous: Bytes | undefined;
  for (const [index, plaintext] of plaintexts.entries()) {
    const part = replica.state.snapshotPart(toUtf8(plaintext), index, plaintexts.length, previous);
    previous = part.subarray(0, HEADER_BYTES);
    yield part;
  }
}
