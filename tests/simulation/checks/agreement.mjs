// In the end every member's device shows the same, and has nothing left to send.

import { isDeepStrictEqual } from "node:util";
import { nameOf } from "./holding.mjs";

export function* agreement({ history, ending, count }) {
  const byId = (a, b) => a.id.localeCompare(b.id);
  const shown = ({ records, members }) => ({ records: records.toSorted(byId), members });
  for (const view of [...ending.used, ...ending.fresh]) {
    const { seat, account, state, pending, problems, review } = view;
    const where = `${account.name} of ${nameOf(seat)}`;
    const truths = ending.fresh.filter((each) => each.account === account);
    const own = truths.find((each) => each.seat.person === seat.person);
    if (state === "open") {
      count("views compared");
      if (!own) yield `${where} opens, but not on a new device`;
      else if (!isDeepStrictEqual(shown(view), shown(truths[0])))
        yield `${where} shows ${JSON.stringify(shown(view))}, not ${JSON.stringify(shown(truths[0]))}`;
      if (problems.length > 0) yield `${where} has skipped ${JSON.stringify(problems)}`;
    } else if (own) {
      // A viewer, or someone who cannot shut out whom they must, keeps their copy and waits.
      const waits = state === "history_rewritten" && (own.role === "viewer" || review?.blockedBy.length > 0);
      if (waits) count("devices left waiting");
      else yield `${where} stays ${state}, though it opens on a new device`;
    }
    const mayWait = state !== "open" && history.all("restore", "reset").length > 0;
    if (pending.length > 0 && !mayWait)
      yield `${where} never sends or hands back ${pending.map(({ id }) => id)}`;
  }
}
