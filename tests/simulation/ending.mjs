// After the last step nothing goes wrong any more. Everyone goes back to each device that they have used, and does
// what the manual says, until a whole round changes nothing. Then each looks from a new device.

import { act } from "./world/acting.mjs";
import { resetOn, secureOn } from "./world/new-keys.mjs";
import { readHistory } from "./world/past.mjs";
import { failureToDecrypt } from "./world/rows.mjs";

const MOST_ROUNDS = 8;
/** Requests that change what another device must do or show. */
const CHANGE = /\/(entries|commits|users|identity|resets\/finish)$/;

/**
 * Gives the views from the devices that were `used`, and from `fresh` ones, and the copies that stay `stranded`.
 * A view has `seat`, `account`, `records`,
 * `pending`, the `unreadable` rows, and a `state`: "open", or the code of the error that leaves only the local copy.
 */
export async function playEnding(world, log) {
  const { history, network } = world;
  for (const device of world.devices.values()) {
    device.heal();
    device.crash();
  }
  const seats = new Set(history.all("unlocked", "write").map(({ seat }) => seat));
  const hasReset = new Set();
  const visit = async (seat, use) => {
    const { device, person } = seat;
    const name = `${person.name}'s last visit`;
    const run = async () => {
      if (device.client.user?.email !== person.email) await person.signIn(device);
      await use();
    };
    const [outcome] = await act(world, [{ name, device, needs: "started", run }]);
    if (outcome !== "done")
      world.faults.push({ check: "errors", message: `${name} to ${device.name}: ${outcome}` });
  };

  let [used, stranded] = [];
  for (let round = 1, start = 0; network.exchanges.slice(start).some(isChange) || !used; round++) {
    if (round > MOST_ROUNDS) {
      world.faults.push({ check: "agreement", message: "the devices never stop changing the accounts" });
      break;
    }
    [used, stranded, start] = [[], [], network.exchanges.length];
    for (const seat of seats) {
      await visit(seat, async () => {
        await regainLogin(world, seat, hasReset, log);
        for (const copy of await adoptCopies(world, seat)) stranded.push({ seat, ...copy });
        used.push(...(await viewsOf(world, seat.device, log)));
      });
    }
  }

  const fresh = [];
  for (const person of new Set([...seats].map(({ person }) => person))) {
    const device = await world.borrowDevice(person);
    await visit(device.seat, async () => {
      for (const view of await viewsOf(world, device, log)) {
        fresh.push(view);
        await readHistory(world, device, view.account);
      }
    });
  }
  return { used, fresh, stranded };
}

function isChange({ method, path, status }) {
  return method === "POST" && status < 300 && CHANGE.test(path);
}

async function regainLogin(world, seat, hasReset, log) {
  const { device, person } = seat;
  const { client } = device;
  const { mustSecureAgain, earlierKeysHere } = await client.security();
  if (mustSecureAgain) {
    log.push(`(${person.name} secures again on ${device.name})`);
    await world.operator.outwait();
    await secureOn(world, device, false);
  }
  if (earlierKeysHere && !hasReset.has(seat) && (await needsEarlierKeys(world, seat))) {
    log.push(`(${person.name} resets again on ${device.name})`);
    hasReset.add(seat);
    await resetOn(world, device, person);
  }
}

/** Gives the copies that cannot be adopted yet, because the user's own has changes too. */
async function adoptCopies({ history }, { device: { client }, person }) {
  // Only after a restore do people turn to passwords that the server does not take.
  const passwords = history.all("restore").length > 0 ? person.passwords : [];
  const waiting = [];
  for (const password of passwords) {
    if (!(await client.hasStrandedCopies())) break;
    history.note("adopt", { person });
    await client.adoptStrandedCopies({ password }).catch(async (error) => {
      if (error.code === "unsent_writes") waiting.push(...(await client.strandedCopies({ password })));
      else if (error.code !== "invalid_credentials") throw error;
    });
  }
  return waiting;
}

/** Someone who was vouched back into every account has no reason to, and their queue must arrive all the same. */
async function needsEarlierKeys({ history }, { device, person }) {
  const listed = (await device.client.listAccounts()).filter(({ error }) => error?.reason !== "missing");
  const reset = history.all("reset").find((each) => each.person === person);
  const joins = history.all("join").filter((join) => join.person === person && join.account.id);
  return joins.some(({ account, at }) => at > reset?.at || !listed.some(({ id }) => id === account.id));
}

async function viewsOf(world, device, log) {
  const views = [];
  device.life.opened.clear();
  for (const account of world.madeAccounts()) {
    const view = await viewOf(world, device, account, log);
    if (view) views.push({ seat: device.seat, account, ...view });
  }
  return views;
}

async function viewOf(world, device, account, log) {
  const { client } = device;
  const codeOf = (call, ...expected) =>
    call.then(
      () => "open",
      (error) => (expected.includes(error.code) ? error.code : Promise.reject(error)),
    );
  const open = () => codeOf(client.openAccount(account.id), "forbidden", "history_rewritten");

  let state = await open();
  let review;
  if (state === "history_rewritten") {
    const merged = await codeOf(client.acceptRewrite(account.id), "forbidden", "history_rewritten");
    log.push(`(${device.seat.person.name} merges ${account.name} on ${device.name}: ${merged})`);
    if (merged === "open") state = await open();
    else
      await codeOf(
        client.reviewRewrite(account.id).then((found) => (review = found)),
        "forbidden",
      );
  }
  const hasUnsent = (await client.unsentWrites()).some(({ accountId }) => accountId === account.id);
  if (state !== "open" && !hasUnsent && !(await client.localCopy(account.id))) return undefined;

  const view = await device.open(account, { offline: true });
  if (state !== "history_rewritten")
    await codeOf(view.flush(), "forbidden", "version_conflict", "history_rewritten");
  const unreadable = new Map();
  for (const row of world.history.all("encrypt")) {
    const failure = row.account === account && row.acknowledged && (await failureToDecrypt(view, row));
    if (failure) unreadable.set(row, failure);
  }
  const common = { state, review, unreadable, pending: view.pending };
  if (state !== "open") return { ...common, records: (await client.localCopy(account.id))?.records ?? [] };
  const members = (await view.members()).map(({ id, kind, name, role }) => ({ id, kind, name, role }));
  return { ...common, records: view.list(), role: view.role, members, problems: view.problems };
}
