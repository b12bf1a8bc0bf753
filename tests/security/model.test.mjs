// Random steps by several clients at once, over a network that loses requests and replies, and that some of
// them leave for a while. A seed fixes the steps, though not how they interleave.
// KEYFOLD_MODEL_SEEDS=4,5,6 tries others.

import assert from "node:assert/strict";
import { test } from "node:test";
import { HEADER_SIZE, parseEntry } from "../interop/reader/index.mjs";
import { DROP } from "../support/proxy.mjs";
import { randomness } from "../support/random.mjs";
import { Chains, epochsOf } from "./kit/chains.mjs";
import { fails, isRoute, startStage } from "./kit/stage.mjs";
import { Thief } from "./kit/thief.mjs";
import "../support/quick-passwords.mjs";

const SEEDS = (process.env.KEYFOLD_MODEL_SEEDS ?? "1,2,3").split(",");
const ROUNDS = 40;
/** What a step may meet because another got there first. Nothing may ever look tampered with. */
const LOST_RACE = ["forbidden", "not_found", "already_member", "invite_used", "invite_revoked"];

/** Everyone's queued writes to this record are conditional. */
const CONTESTED = "contested";

const stage = await startStage();
const people = await stage.people("Ann", "Bob", "Cat", "Dan");
const [owner] = people;

/** Each step is given the run, the acting device and its view of the account. */
const STEPS = {
  async put(run, actor, account) {
    const [id, value] = [run.random.pick([`${actor.name}/kept`, `${actor.name}/${run.count}`]), run.count++];
    await run.write(id, value, [id, value], account.put(id, value));
  },
  async delete(run, actor, account) {
    const [id, marker] = [`${actor.name}/kept`, `${actor.name}/absent/${run.count++}`];
    await run.write(id, undefined, [marker], account.deleteMany([marker, id]));
  },
  async queue(run, actor) {
    actor.queued ??= await actor.device.openAccount(run.id, { offline: true });
    const [id, value] = [
      run.random.pick([`${actor.name}/queued`, `${actor.name}/${run.count}`, CONTESTED]),
      run.count++,
    ];
    await actor.queued.put(id, value, id === CONTESTED ? { ifVersion: actor.queued.versionOf(id) } : {});
    // In its first round away, a device may still be acting on the last answer that it got.
    const trip = run.away.get(actor.person.authorization);
    run.queued.push({ id, value, trip: trip?.logLength ? trip : undefined });
  },
  async invite(run, _, account) {
    const role = run.random.pick(["viewer", "member", "member", "admin"]);
    run.links.push((await account.invite({ role, maxUses: run.random.pick([1, 3]) })).link);
  },
  async remove(run, _, account) {
    const { id } = run.random.pick(people.slice(1));
    await account.removeMember(id);
    run.expect(id, false);
  },
  async leave(run, actor, account) {
    await account.leave();
    [actor.account, actor.queued] = [];
    run.expect(actor.person.id, false);
  },
  rotate: (_run, _actor, account) => account.rotateKey(),
  compact: (_run, _actor, account) => account.compact(),
  async restart(_, actor) {
    actor.device.close();
    [actor.device, actor.account, actor.queued] = [await actor.device.reopen()];
  },
};
const WEIGHTED = [...Object.keys(STEPS), "invite", "invite", "queue", ...Array(5).fill("put")];

class Run {
  count = 0;
  links = [];
  /** For each record, the values that it may have: more than one after a write whose fate is unknown. */
  possible = new Map();
  /** The first operation of each write, as JSON, and whether the write was acknowledged. */
  writes = new Map();
  /** Whether someone must be a member after this round; null where acknowledged steps pull both ways. */
  expected = new Map();
  /** The writes that were made in offline mode, in order. */
  queued = [];
  /** For each sign-in that has no network: how long the log was when it last had none. */
  away = new Map();
  done = new Set();
  members = [owner.id];

  constructor(seed, id) {
    Object.assign(this, { id, random: randomness(seed) });
  }

  async write(id, value, operation, written) {
    this.possible.set(id, [...(this.possible.get(id) ?? [undefined]), value]);
    this.writes.set(JSON.stringify(operation), false);
    await written;
    this.possible.set(id, [value]);
    this.writes.set(JSON.stringify(operation), true);
  }

  expect(id, isMember) {
    this.expected.set(id, [undefined, isMember].includes(this.expected.get(id)) ? isMember : null);
  }

  async step(actor) {
    // Those who are out mostly try to get in, and sometimes go on as though they were in.
    const joins = !this.members.includes(actor.person.id) && !(actor.account && this.random.chance(0.3));
    const isAway = this.away.has(actor.person.authorization);
    let name = joins ? "join" : this.random.pick(WEIGHTED);
    if (isAway) name = this.random.chance(0.2) ? "restart" : "queue";
    try {
      if (isAway) {
        if (name === "restart" || (await actor.device.localCopy(this.id))) await STEPS[name](this, actor);
        return;
      }
      if (joins) {
        if (this.links.length === 0) return;
        actor.account = (await actor.device.acceptInvite(this.random.pick(this.links.slice(-2)))).account;
        this.expect(actor.person.id, true);
      } else {
        actor.account ??= await actor.device.openAccount(this.id);
        await STEPS[name](this, actor, actor.account);
      }
      this.done.add(name);
    } catch (error) {
      if (!LOST_RACE.includes(error.code)) throw error;
    }
  }

  async endRound() {
    const { items } = await owner.ask(`GET /accounts/${this.id}/members`);
    this.members = items.filter(({ kind }) => kind === "member").map(({ id }) => id);
    for (const [id, isMember] of this.expected) {
      if (isMember !== null)
        assert.equal(this.members.includes(id), isMember, "an acknowledged step is lost");
    }
    this.expected.clear();

    const { logLength } = (await owner.ask("GET /accounts")).items.find(({ id }) => id === this.id).heads;
    for (const trip of this.away.values()) trip.logLength = logLength;
    for (const { authorization } of people.slice(1)) {
      if (this.away.has(authorization) ? this.random.chance(0.25) : !this.random.chance(0.1))
        this.away.delete(authorization);
      else if (!this.away.has(authorization)) this.away.set(authorization, { logLength: 0 });
    }
  }
}

/** Never so often in a row that the SDK gives up. Gives the count of replies lost after the server acted. */
function loseMessages(seed, away) {
  const [random, streaks, lost] = [randomness(`${seed}/network`), new Map(), { replies: 0 }];
  const loses = ({ method, path, headers }, odds, isReply) => {
    if (away.has(headers.authorization)) return true;
    const key = `${headers.authorization} ${method} ${path}`;
    const streak = streaks.get(key) ?? 0;
    const drops = streak < 2 && random.chance(odds);
    if (drops || isReply) streaks.set(key, drops ? streak + 1 : 0);
    return drops;
  };
  stage.proxy.onRequest = (request) => (loses(request, 0.02) ? DROP : undefined);
  stage.proxy.onReply = (reply, request) => {
    const wrote = request.method !== "GET" && reply.status < 300;
    if (!loses(request, wrote ? 0.2 : 0.02, true)) return undefined;
    lost.replies += Number(wrote);
    return DROP;
  };
  return lost;
}

/** How often each write was stored, from the commits that the server took: snapshots have since dropped them. */
async function timesStored(id) {
  const taken = stage.proxy.exchanges.filter(
    ({ request, reply }) => isRoute(request, `POST /${id}/commits`) && reply?.status < 300,
  );
  const { entries, keys } = await Chains.of(owner, id);
  const { plaintexts } = await new Thief(id, entries).overhear(taken).steal({ keys: keys.values() });
  const operations = plaintexts.flatMap(operationsIn);
  return (operation) => operations.filter((each) => each === operation).length;
}

function operationsIn(plaintext) {
  return JSON.parse(plaintext).map((operation) => JSON.stringify(operation));
}

/**
 * What a device queued while it was away is in no commit, stored or refused, that the keys from before the last
 * removal of that time open. Gives how many writes waited through a removal.
 */
async function checkKeysOfQueued({ id, queued }) {
  const { entries, keys } = await Chains.of(owner, id);
  const log = entries.map((entry) => parseEntry(entry));
  let count = 0;
  for (const trip of new Set(queued.flatMap(({ trip }) => trip ?? []))) {
    const removal = log
      .slice(0, trip.logLength)
      .findLastIndex(({ kind }) => kind === "remove" || kind === "leave");
    if (removal < 0) continue;
    const epochs = epochsOf(log.slice(0, removal)).length;
    const sent = stage.proxy.exchanges.filter(
      ({ request }) => isRoute(request, "POST /commits") && request.body.length > HEADER_SIZE,
    );
    const held = [...keys].flatMap(([epoch, key]) => (epoch < epochs ? [key] : []));
    const read = (await new Thief(id, entries).overhear(sent).steal({ keys: held })).plaintexts.flatMap(
      operationsIn,
    );
    for (const write of queued.filter((each) => each.trip === trip)) {
      assert.ok(
        !read.includes(JSON.stringify([write.id, write.value])),
        `${write.id} went under a replaced key`,
      );
      count += 1;
    }
  }
  return count;
}

/** Waits until each device's queue is empty, and gives the values that were handed back. */
async function handedBack({ id }, actors) {
  const values = [];
  for (const { device } of actors) {
    if ((await device.unsentWrites()).length === 0) continue;
    const view = await device.openAccount(id, { offline: true });
    await view
      .flush()
      .catch((error) => assert.ok(["forbidden", "version_conflict"].includes(error.code), error));
    assert.deepEqual(view.pending, []);
    values.push(...view.rejected.map(({ value }) => value));
  }
  return values;
}

for (const seed of SEEDS) {
  test(`seed ${seed}: all members agree, and every write is there once or was handed back`, async (t) => {
    const { id } = await owner.createAccount({ name: "Model" });
    const actors = await Promise.all(
      [owner, ...people].map(async (person, name) => ({ name, person, device: await person.device() })),
    );
    const run = new Run(seed, id);
    const lost = loseMessages(seed, run.away);
    const isThorough = () =>
      run.done.size > Object.keys(STEPS).length &&
      lost.replies > 5 &&
      run.queued.filter(({ trip }) => trip).length > 5;
    for (let round = 0; round < ROUNDS || !isThorough(); round++) {
      assert.ok(round < 10 * ROUNDS, `only these steps ever succeeded: ${[...run.done]}`);
      await Promise.all(actors.filter(() => run.random.chance(0.6)).map((actor) => run.step(actor)));
      await run.endRound();
    }
    stage.proxy.behave();
    const returned = await handedBack(run, actors);

    const view = async (device) => {
      const account = await device.openAccount(id);
      const records = account.list().map((record) => ({ ...record, version: account.versionOf(record.id) }));
      // The rest of a row is the same for whoever looks.
      const members = (await account.members()).map(({ invitedYou: _a, verified: _b, ...row }) => row);
      return { records, problems: account.problems, members };
    };
    const truth = await view(await owner.device());
    assert.deepEqual(truth.problems, []);
    for (const { person, device } of actors) {
      if (run.members.includes(person.id)) assert.deepEqual(await view(device), truth);
      else await fails(device.openAccount(id), "forbidden");
    }

    const stored = await timesStored(id);
    for (const { id: record, value } of run.queued) {
      const times = [
        stored(JSON.stringify([record, value])),
        returned.filter((each) => each === value).length,
      ];
      assert.equal(times[0] + times[1], 1, `${record} was stored and handed back ${times} times`);
      // One device's writes keep their order, so its last one stands.
      if (times[0])
        run.possible.set(record, [...(record === CONTESTED ? (run.possible.get(record) ?? []) : []), value]);
    }
    const throughRemovals = await checkKeysOfQueued(run);

    const records = new Map(truth.records.map((record) => [record.id, record]));
    for (const [record, values] of run.possible)
      assert.ok(values.includes(records.get(record)?.value), record);
    for (const { id: record, author } of truth.records) {
      assert.ok(run.possible.has(record), record);
      if (record !== CONTESTED) assert.equal(author, actors[record.split("/")[0]].person.id);
    }
    for (const [operation, acknowledged] of run.writes) {
      assert.ok(stored(operation) === 1 || (!acknowledged && stored(operation) === 0), operation);
    }
    t.diagnostic(`${run.writes.size} writes, ${lost.replies} replies lost after the server had acted`);
    t.diagnostic(
      `${run.queued.length} queued, ${returned.length} handed back, ${throughRemovals} checked against removed keys`,
    );
  });
}
