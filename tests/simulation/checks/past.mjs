// History and undo against a plain model: a Map, to which the commits that the server stored are applied in order.

import { isDeepStrictEqual } from "node:util";
import { nameOf } from "./holding.mjs";

export function* past({ history, traffic, count }) {
  const byHash = new Map(traffic.commits.map((commit) => [commit.header.hash, commit]));
  const chainTo = (last) => (last ? [...chainTo(byHash.get(last.header.previous)), last] : []);
  const stored = (account) =>
    traffic.commits
      .filter(
        ({ header, ...commit }) =>
          commit.account === account && commit.storedAt.length > 0 && header.part + 1 >= header.parts,
      )
      .sort((a, b) => a.storedAt[0] - b.storedAt[0]);
  /** The chains that the server had at some moment of a call. */
  const chainsDuring = ({ account, at, ended }) => {
    const before = stored(account).findLast(({ storedAt }) => history.survives(storedAt[0], at));
    return [before, ...stored(account).filter(({ storedAt: [landed] }) => at < landed && landed < ended)].map(
      chainTo,
    );
  };

  for (const read of history.all("history").filter(({ acknowledged }) => acknowledged)) {
    const { account, seat, changes } = read;
    const shown = changes.map(({ id, value, previous, version, time }) => ({
      id,
      value,
      previous,
      version,
      time,
    }));
    const fits = (model) =>
      isDeepStrictEqual(
        shown,
        model.slice(0, shown.length).map(({ commit, ...change }) => change),
      );
    const model = chainsDuring(read).map(changesOf).findLast(fits);
    const where = `the history of ${account.name} for ${nameOf(seat)}`;
    if (!model) {
      yield `${where} is ${JSON.stringify(shown)}, not ${JSON.stringify(changesOf(chainsDuring(read)[0]).map(({ commit, ...change }) => change))}`;
      continue;
    }
    count("changes in a history", shown.length);
    if (changes.some(({ author }, index) => !model[index].commit.seat.person.identities.has(author)))
      yield `${where} blames someone else`;

    const earlier = (kind) =>
      history.all(kind).filter((event) => event.account === account && event.at < read.ended);
    const joins = earlier("join").filter(({ person }) => person === seat.person);
    const owedSince = Math.max(0, ...[...joins, ...earlier("compact")].map(({ ended }) => ended));
    if (model[shown.length]?.commit.storedAt[0] > owedSince) yield `${where} lacks a change from their time`;
    const invited = Math.min(...joins.map(({ invitation }) => invitation?.at ?? 0));
    if (model[shown.length - 1]?.commit.storedAt[0] < invited)
      yield `${where} goes back before their invitation`;
    if (model.some(({ commit }) => commit.storedAt[0] < invited))
      count("histories that begin with an invitation");
  }

  for (const call of history.all("undo")) {
    const { seat, account, meant, undone, skipped, acknowledged } = call;
    const isItsWrite = ({ at, isUndo, ...commit }) =>
      isUndo && commit.seat === seat && call.at < at && at < call.ended;
    const [write, again] = stored(account).filter(isItsWrite);
    const where = `the undo by ${nameOf(seat)} in ${account.name}`;
    if (again) yield `${where} was stored twice`;
    // Compacting may have erased what was meant.
    const mayBeErased = history
      .all("compact")
      .some(
        ({ at, ended }) =>
          at < call.ended &&
          ended > history.all("history").findLast((read) => read.seat === seat && read.at < call.at).at,
      );
    if (mayBeErased || (!write && !acknowledged)) continue;
    const plans = (write ? [chainTo(write).slice(0, -1)] : chainsDuring(call)).map((chain) =>
      planOf(changesOf(chain), meant, seat.person),
    );
    const written = write ? JSON.parse(write.text) : [];
    if (!plans.some((plan) => isDeepStrictEqual(plan, written)))
      yield `${where} wrote ${JSON.stringify(written)}, not ${JSON.stringify(plans[0])}`;
    if (!acknowledged) continue;
    const ids = [...new Set(meant.map(({ id }) => id))];
    const wrote = (id) => written.some(([each]) => each === id);
    if (!isDeepStrictEqual([undone, skipped], [ids.filter(wrote), ids.filter((id) => !wrote(id))]))
      yield `${where} reports other records than it wrote`;
    count("records undone", undone.length);
    count("records that an undo skipped", skipped.length);
  }
}

/** Newest first. No snapshot is looked at, since none may change anything. */
function changesOf(chain) {
  const [records, changes] = [new Map(), []];
  for (const commit of chain.filter(({ isSnapshot }) => !isSnapshot)) {
    const json = JSON.parse(commit.text);
    for (const [id, value] of json.restores?.flatMap(([, , operations]) => operations) ?? json) {
      const previous = records.get(id);
      if (id === "" || (value === undefined && previous === undefined)) continue;
      records.set(id, value);
      changes.unshift({
        id,
        value,
        previous,
        version: commit.header.seq,
        time: new Date(commit.time),
        commit,
      });
    }
  }
  return changes;
}

/** The operations of the undo. */
function planOf(model, meant, person) {
  return [...new Set(meant.map(({ id }) => id))].flatMap((id) => {
    const isMeant = (change) =>
      meant.some(({ version, ...each }) => each.id === id && version === change?.version);
    const changes = model.filter((change) => change.id === id);
    let at = changes.findIndex(isMeant);
    if (
      at !== 0 &&
      !(at > 0 && changes[0].commit.seat.person === person && changes[0].value === changes[at].value)
    )
      return [];
    while (isMeant(changes[at + 1])) at += 1;
    return [changes[at].previous === undefined ? [id] : [id, changes[at].previous]];
  });
}
