// Making and sending the commits of one write or snapshot. The server shows none of them before it has the last.

import { type Bytes, concat, toUtf8 } from "../../bytes.ts";
import { freshHeader } from "../../user/fresh.ts";
import { HEADER_BYTES } from "../reading/page.ts";
import type { Reading } from "../reading/reading.ts";
import { COMMIT_BYTES } from "../records.ts";
import type { Replica } from "../replica.ts";
import type { Attempt } from "./submit.ts";

const DEFAULT_LIMIT = 4 << 20;
/** A record must also fit with its author's name, in a snapshot. */
const FRAME_BYTES = 256;

/** The size of the largest record, by what the server said last. */
export function recordBytes({ copy }: Replica): number {
  return (copy.position.commitBytes ?? DEFAULT_LIMIT) - FRAME_BYTES;
}

/** How much goes into one commit, unless it is one record. */
export function partBytes(replica: Replica): number {
  return Math.min(COMMIT_BYTES, recordBytes(replica));
}

export function sealCommits(replica: Replica, plaintexts: string[], isSnapshot: boolean): Bytes[] {
  return [...eachCommit(replica, plaintexts, isSnapshot)];
}

/** Each is encrypted and signed only when it is asked for, so the replica must not have moved on by then. */
export function* eachCommit(replica: Replica, plaintexts: string[], isSnapshot: boolean): Generator<Bytes> {
  const time = replica.now();
  let previous: Bytes | undefined;
  for (const [index, plaintext] of plaintexts.entries()) {
    const [{ state }, bytes, count] = [replica, toUtf8(plaintext), plaintexts.length];
    const commit =
      isSnapshot || count > 1
        ? state.part(time, bytes, isSnapshot, index, count, previous)
        : state.commit(time, bytes);
    previous = commit.subarray(0, HEADER_BYTES);
    yield commit;
  }
}

export function commitAttempt(
  replica: Replica,
  commits: Bytes[],
  purpose?: "delete" | "undo",
  inParts = commits.length > 1,
): Attempt {
  const query = purpose ? `?purpose=${purpose}` : "";
  // A fresh sign-in has more room in a full account.
  const headers = purpose ? freshHeader(replica.session.secret) : {};
  return {
    async send(call, renewHold) {
      for (const body of commits) {
        await renewHold();
        await replica.api.send(`POST ${replica.path}/${inParts ? "parts" : "commits"}${query}`, {
          ...call,
          headers,
          body,
        });
      }
    },
    apply: (reading) => takeOwnCommits(reading, commits),
  };
}

/** By the same path as anyone else's, so that every device ends with the same records. */
export function takeOwnCommits(reading: Reading, commits: Bytes[]): Promise<void> {
  const headers = concat(commits.map((commit) => commit.subarray(0, HEADER_BYTES)));
  const bodies = concat(commits.map((commit) => commit.subarray(HEADER_BYTES)));
  return reading.takeCommits({ headers, short: false, dropped: 0, bodies })();
}
