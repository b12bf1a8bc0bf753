// Keyfold's side of the client rows, through the package's public surface alone.

import { Keyfold } from "/sdk/index.js";
import { batches, checkRecords, record, same } from "../../records.mjs";
import { Tape } from "../tape.mjs";
import { timed } from "../timing.mjs";

const tape = new Tape();
let options;
let client;
let account;

/**
 * `storage` is "memory", or undefined for IndexedDB. Compacting would change the history under measurement.
 * A `cold` sign-in has no worker, so it leaves none behind, like one that was remembered.
 */
export async function signIn({ url, storage, login, cold }) {
  const { Worker } = globalThis;
  if (cold) globalThis.Worker = undefined;
  options = { url, storage, fetch: tape.fetch, autoCompact: false };
  client = await Keyfold.connect(options);
  await client.signIn(login);
  globalThis.Worker = Worker;
  // So that the tape sees the bearer token.
  await client.refreshUser();
}

/** Opens the account over the network, and gives the addresses that this read. */
export async function openLive(id) {
  const exchanges = await during(async () => {
    account = await client.openAccount(id);
  });
  return exchanges.map(({ url }) => url);
}

export async function open({ id, urls }) {
  await tape.load(urls);
  const { ms } = await timed(async () => {
    account = await client.openAccount(id);
    return account.list();
  });
  await tape.release();
  return { ms };
}

/** Over the network. */
export async function openTimed(id) {
  const { ms } = await timed(async () => {
    account = await client.openAccount(id);
    return account.list();
  });
  return { ms };
}

/** Over the network. Each commit has added one record. */
export async function wholeHistory(count) {
  const { ms, result } = await timed(() => account.history());
  checkRecords(result.map(({ id, value }) => [id, value]).reverse(), count);
  return { ms };
}

/** Over the network, into an account that has something to hide. */
export async function invite() {
  const { ms } = await timed(() => account.invite());
  same(
    tape.exchanges.some(({ url }) => url.endsWith("/parts")),
    true,
    "that it wrote a snapshot",
  );
  return { ms };
}

export async function checkAccount({ members, records, authors }) {
  const list = account.list();
  checkRecords(
    list.map(({ id, value }) => [id, value]),
    records,
  );
  same(new Set(list.map(({ author }) => author)).size, authors, "the number of authors");
  same((await account.members()).length, members, "the number of members");
  same(account.problems, [], "what was passed over");
}

/** Up to parsed values, which is what the peer gives. */
export async function decryptRows({ id, count, together }) {
  account = await client.openAccount(id);
  const plain = [...batches(count, 1)].map(([pair]) => [JSON.stringify(pair), `row/${pair[0]}`]);
  const rows = (await account.encryptMany(plain)).map((sealed, index) => [sealed, plain[index][1]]);
  const decoder = new TextDecoder();
  const { ms, result } = await timed(async () => {
    const opened = together
      ? account.decryptMany(rows)
      : Promise.all(rows.map((row) => account.decrypt(...row)));
    return (await opened).map((bytes) => JSON.parse(decoder.decode(bytes)));
  });
  checkRecords(result, count);
  return { ms };
}

/** Gives the time, and whom the new key was sealed to. */
export async function remove(member) {
  const [sync] = await during(() => account.sync());
  await tape.load([sync.url, `${options.url}/api/v1/accounts/${account.id}/recipients`]);
  const { ms } = await timed(() => account.removeMember(member));
  const [{ body }] = await tape.release();
  const { grants } = JSON.parse(new TextDecoder().decode(body));
  return { ms, recipients: grants.filter(({ sealed }) => sealed).map(({ recipient }) => recipient) };
}

/** Over the network. */
export async function write(index) {
  const start = performance.now();
  await account.put(...record(index));
  return { ms: performance.now() - start };
}

/** Over the network. `admitted` ends when the server has stored the join; `ms`, when all records are read. */
export async function join(link) {
  const { ms, start, result } = await timed(() => client.acceptInvite(link));
  account = result.account;
  const accept = tape.exchanges.findLast(({ url }) => url.endsWith("/invitations/accept"));
  return { ms, admitted: accept.end - start };
}

/** Closes the client, once all that it has verified is stored. */
export async function close() {
  await account.sync();
  client.close();
}

/** Over the network, with a new client. `synced` begins with its first request; `ms`, with reading the cache. */
export async function reopen(id) {
  client = await Keyfold.connect(options);
  tape.exchanges = [];
  const { ms, start, result } = await timed(() => client.openAccount(id));
  account = result;
  const bytes = tape.exchanges.reduce((sum, { bytes }) => sum + bytes, 0);
  return { ms, synced: start + ms - tape.exchanges[0].start, bytes };
}

/** From the device alone, in a page that remembers its sign-in. */
export async function firstGet({ url, id, count }) {
  client = await Keyfold.connect({ url, autoCompact: false });
  const [key, value] = record(count - 1);
  const { ms, result } = await timed(async () => {
    account = await client.openAccount(id, { offline: true });
    return account.get(key);
  });
  same([result, account.list().length], [value, count], "the last record, and the number of them");
  return { ms };
}

async function during(work) {
  const before = tape.exchanges.length;
  await work();
  return tape.exchanges.slice(before);
}
