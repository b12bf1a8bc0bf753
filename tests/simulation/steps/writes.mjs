// Writing records. Each value is a token, so the checks can tell which write it came from.

import { ADMINS } from "../world/cast.mjs";
import { online } from "../world/online.mjs";

/** Nobody else writes a `new` record, and nobody overwrites `a` or `b` without having read it. */
const RECORDS = ["new", "new", "a", "a", "b", "free"];
const MODES = ["online", "queued"];

export const put = {
  takes: ["device", "account", RECORDS, MODES],
  weight: 12,
  share: 1,
  races: true,
  run: (world, device, account, record, mode) =>
    write(world, device, account, mode, [{ record }], (view, [{ put, value, ifVersion }], options) =>
      view.put(put, value, { ifVersion, ...options }),
    ),
};

export const batch = {
  takes: ["device", "account", RECORDS, MODES],
  weight: 3,
  races: true,
  run: (world, device, account, record, mode) =>
    write(world, device, account, mode, [{ record: "new" }, { record }, { record: "new" }]),
};

/** A deletion has no value, so a new record goes with it to show where it has got to. */
export const drop = {
  takes: ["device", "account", RECORDS.slice(2), MODES],
  weight: 4,
  races: true,
  run: (world, device, account, record, mode) =>
    write(world, device, account, mode, [{ record: "new" }, { record, deletes: true }]),
};

/** Writes on the way, with no network, and closes the app. The queue then waits through whatever comes next. */
export const jot = {
  takes: ["device", "account", RECORDS],
  weight: 4,
  leadsTo: ["signIn", "signIn", "reset", "remove", "secure", "put"],
  async run(world, device, account, record) {
    await device.open(account, { offline: true });
    await device.withoutNetwork(async () => {
      await put.run(world, device, account, record, "queued");
      device.crash();
    });
  },
};

export const sync = {
  takes: ["device", "account"],
  weight: 6,
  races: true,
  run: (world, device, account) => online(world, "call", device, account, {}, (view) => view.sync()),
};

export const compact = {
  takes: ["device", "account"],
  weight: 2,
  by: ADMINS,
  races: true,
  run: (world, device, account) =>
    online(world, "compact", device, account, {}, (view) =>
      device.seat.person.afresh(device, () => view.compact()),
    ),
};

/** The user has read what was handed back. */
export const dismiss = {
  takes: ["device", "account"],
  weight: 1,
  async run(world, device, account) {
    const view = await device.open(account, { offline: true });
    world.look(device, false);
    for (const key of new Set(view.rejected.map(({ key }) => key))) await view.dismissRejected(key);
  },
};

async function write(world, device, account, mode, wanted, send = (view, ...call) => view.write(...call)) {
  const queued = mode === "queued";
  const view = await device.open(account, { offline: queued });
  const overwrites = wanted.some(({ record }) => record === "free");
  const changes = [];
  for (const { record: name, deletes = false } of wanted) {
    const token = deletes ? changes[0].token : world.newToken();
    const record = name === "new" ? `new${token.slice(1, -1)}` : name;
    changes.push({ record, token, deletes, saw: view.get(record), isAlone: name === "new" });
  }
  const operations = changes.map(({ record, token, deletes }) => ({
    ...(deletes ? { delete: record } : { put: record, value: token }),
    // A queued write has its condition without being given one.
    ...(!queued && !overwrites && { ifVersion: view.versionOf(record) }),
  }));
  const fields = { account, changes, queued, overwrites, syncs: !queued };
  await world.history.attempt("write", device, fields, () =>
    send(view, operations, queued && overwrites ? { overwrite: true } : {}),
  );
}
