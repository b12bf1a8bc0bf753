// Access ends when it is ended. No spare link, old token or restored backup brings it back, and a link that has
// closed opens nothing that was written since. `secrecy` and `members` see to a second seat.

import { confirmationsOf, linksTo, whyClosed } from "../world/links.mjs";
import { nameOf } from "./holding.mjs";

const RANK = ["viewer", "member", "admin", "owner"];

export async function* access(run) {
  yield* admissions(run);
  yield* tokens(run);
  for (const account of run.world.madeAccounts())
    for (const link of linksTo(run.history, account)) yield* laterWrites(run, link);
  for (const { person, way, works } of run.history.all("login tried")) {
    run.count("a thief's ways in");
    if (works) yield `a thief gets into the login of ${person.name} by ${way}, after it was secured`;
  }
}

function* admissions({ history, count }) {
  for (const { of: link, at, works } of history.all("link tried")) {
    const why = whyClosed(history, link, at);
    if (why) count(`tries of a link that ${why}`);
    else if (works) count("open links that work");
    if (why && works) yield `${describe(link)} ${why}, and works`;
  }
  for (const { invitation: link, person, at, acknowledged } of history.all("join")) {
    if (!link || !acknowledged) continue;
    const isOthers = link.email && link.email !== person.email;
    const why = isOthers ? "is for another address" : whyClosed(history, link, at);
    if (why) yield `${describe(link)} ${why}, and admits ${person.name}`;
  }
  for (const { stillOpen = [], account } of history.all("remove")) {
    for (const link of linksTo(history, account).filter(({ id }) => stillOpen.includes(id)))
      if (link.role !== "admin") yield `${describe(link)} was left open by someone who may close it`;
  }
}

/** With every request that was ever sent, which is more than any backup has. */
async function* laterWrites({ history, traffic, count }, link) {
  // A write that the server refused was made by a device that could not know.
  const stored = traffic.commits.filter(({ storedAt }) => storedAt.length > 0);
  const rows = history.all("encrypt").filter(({ sealed }) => sealed);
  const later = [...stored, ...rows].filter(
    ({ account, at }) => account === link.account && whyClosed(history, link, at),
  );
  // Confirming gives it the present key, which leads to the earlier ones.
  const ends = [...confirmationsOf(history, link).map(({ at }) => at), Infinity];
  for (const [index, until] of ends.entries()) {
    const secrets = later.filter(({ at }) => at < until && at > (ends[index - 1] ?? 0));
    if (secrets.length === 0) continue;
    const read = await traffic.readWith(link.account, [], [link], until);
    count("writes after a link had closed", secrets.length);
    count("earlier writes that a closed link opens", read.length);
    for (const { seat, at, tokens, token } of secrets.filter((secret) => read.includes(secret)))
      yield `${describe(link)} ${whyClosed(history, link, at)}, and opens ${tokens ?? token}, from ${nameOf(seat)}`;
  }
}

function* tokens({ history, count }) {
  for (const { of: token, at, works, role } of history.all("token tried")) {
    const { person, account, identity } = token;
    const whose = `the token of ${nameOf(token.seat)} for ${account.name}`;
    const since = (...kinds) =>
      history
        .all(...kinds)
        .filter((event) => event.person === person && event.at > token.ended && event.at < at);
    const stands = (event) => event?.acknowledged && history.survives(event.ended, at);
    const changes = since("join", "vouch", "remove", "role").filter((event) => event.account === account);
    const last = changes.at(-1);
    const isSettled = stands(last) && changes.every((each) => each === last || each.ended < last.at);

    const ending = [isSettled && last.kind === "remove" && last, ...since("secure").filter(stands)].find(
      (event) => event?.shutsOut?.(identity),
    );
    if (ending) {
      count(`tokens tried after "${ending.kind}"`);
      if (works) yield `${whose} verifies after "${ending.kind}"`;
    } else if (isSettled && last.kind === "role" && last.isOnlySeat) {
      count('tokens tried after "role"');
      if (works && RANK.indexOf(role) > RANK.indexOf(last.role))
        yield `${whose} verifies as ${role}, not ${last.role}`;
    } else if (works) {
      count("tokens that verify");
    }
  }
}

function describe({ seat, account, role, maxUses, at }) {
  return `the link to ${account.name} (${role}, ${maxUses}) that ${nameOf(seat)} made at ${at}`;
}
