// Sending an offline queue. Its writes become commits only now, after a sync, so they use the key of this moment.
//
// Any number of tabs may do this at once, and any may crash. Before a write goes into a commit, every earlier
// commit that could hold it is looked for in the verified chain.

import { fromBase64, toBase64 } from "../../bytes.ts";
import { hasCode, KeyfoldError, tampered, toKeyfoldError } from "../../errors.ts";
import { commitHash, pageLinks } from "../../generated/keyfold_wasm.js";
import { fetchPage, HEADER_BYTES } from "../reading/page.ts";
import type { Replica } from "../replica.ts";
import { checkVersion, commitAll, type Write } from "../writing/commits.ts";
import { replaceRetired } from "../writing/steps.ts";
import type { Contents, Edit, Queued, Sent } from "./queue-store.ts";

/** Changes the queue, and tells whoever shows it. */
export type Editor = <T>(use: (queue: Edit) => T | Promise<T>) => Promise<T>;

/** Returns once nothing waits. Only within `replica.exclusive`. */
export async function deliver(replica: Replica, edit: Editor): Promise<void> {
  try {
    await replica.pull();
    await replaceRetired(replica);
    await sendAll(replica, edit);
  } catch (error) {
    if (!hasCode(error, "forbidden")) throw error;
    await handAllBack(replica, edit, error);
  }
}

function sendAll(replica: Replica, edit: Editor): Promise<void> {
  let [own, dead]: [Sent?, Sent?] = [];
  const isDue = ({ seq }: Sent): boolean => seq <= replica.heads.commitSeq;
  return commitAll<Write & { queued: Queued }>(replica, {
    async waiting() {
      for (;;) {
        const { sent, writes, landed }: Contents = await edit((queue) => ({ ...queue }));
        const due = sent.find(({ header }) => header === dead?.header) ?? sent.find(isDue);
        if (due) {
          await settle(edit, due, due.header !== dead?.header && (await isInChain(replica, due)));
          continue;
        }
        const versions = new Map(landed);
        return writes.flatMap((queued) => {
          const { id, ifVersion, error } = queued;
          const check = (): void =>
            checkVersion(
              replica.copy.records.get(id as string)?.version,
              versions.get(ifVersion as number) ?? ifVersion,
            );
          return error ? [] : { ...queued, queued, check: ifVersion === undefined ? undefined : check };
        });
      }
    },
    sending: (writes, commit, seq) =>
      edit(async (queue) => {
        const versions = writes.map(({ queued }) => queued.version);
        const waiting = new Set(queue.writes.flatMap(({ version, error }) => (error ? [] : version)));
        if (queue.sent.some(isDue) || !versions.every((version) => waiting.has(version))) return false;
        own = { seq, header: toBase64(commit.subarray(0, HEADER_BYTES)), versions };
        await queue.saveJournal({ sent: [...queue.sent, own] });
        return true;
      }),
    lost: () => {
      dead = own;
    },
    async landed() {
      await settle(edit, own as Sent, true);
      // The answer may have taken long enough for a removal to come between.
      if (await edit(({ writes }) => writes.some(({ error }) => !error))) await replica.pull();
    },
    refused: ({ queued }, error) =>
      edit(async (queue) => {
        // A tab that is further on may have this write on its way, or its condition may be about one that is.
        if (
          hasCode(error, "version_conflict") &&
          queue.sent.some(({ seq }) => seq > replica.heads.commitSeq + 1)
        ) {
          throw new KeyfoldError("conflict", "Another tab is sending these changes.");
        }
        await queue.handBack(queued, toKeyfoldError(error));
      }),
    failed(_, error) {
      throw error;
    },
  });
}

/** A commit's fate is known. */
function settle(edit: Editor, { header, versions, seq }: Sent, hasLanded: boolean): Promise<void> {
  return edit(async (queue) => {
    if (!queue.sent.some((each) => each.header === header)) return;
    if (hasLanded) await queue.remove(versions);
    await queue.saveJournal({
      sent: queue.sent.filter((each) => each.header !== header),
      landed: [
        ...queue.landed,
        ...(hasLanded ? versions.map((version): [number, number] => [version, seq]) : []),
      ],
    });
  });
}

/** Follows the headers from the commit after it up to the verified head, so the server's word counts for nothing. */
async function isInChain(replica: Replica, { seq, header }: Sent): Promise<boolean> {
  const { heads } = replica;
  let [found, last]: [string?, string?] = [];
  for (let at = seq; at < heads.commitSeq; ) {
    const wanted = { commits: true, keys: false, signal: undefined };
    const { headers } = (await fetchPage(replica.api, replica.id, { ...heads, commitSeq: at }, wanted))
      .commits;
    if (headers.length === 0)
      throw new KeyfoldError("conflict", "Someone else changed the {account} first. Try again.");
    for (const [hash, previous] of pageLinks(headers).slice(0, heads.commitSeq - at)) {
      if (last && previous !== last) throw tampered("its commits do not follow each other");
      [found, last, at] = [found ?? previous, hash, at + 1];
    }
  }
  if (last && last !== heads.commitHead) throw tampered("its pages contradict each other");
  return (found ?? heads.commitHead) === commitHash(fromBase64(header));
}

/** The user has been removed or demoted. The server still says of a commit of theirs whether it has it. */
async function handAllBack(replica: Replica, edit: Editor, error: KeyfoldError): Promise<void> {
  for (const sent of await edit((queue) => queue.sent)) {
    const asked = replica.api.send(`POST ${replica.path}/commits`, { body: fromBase64(sent.header) });
    const stored = await asked.then(
      () => true,
      (refusal: unknown) =>
        hasCode(refusal, "forbidden", "invalid_request") ? false : Promise.reject(refusal),
    );
    await settle(edit, sent, stored);
  }
  await edit(async (queue) => {
    for (const write of queue.writes) if (!write.error) await queue.handBack(write, error);
  });
}
