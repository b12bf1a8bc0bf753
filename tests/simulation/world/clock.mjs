// Time that passes only when nothing else can happen. A back-off then costs no waiting, and background work takes
// its turns in the same order on a busy machine as on an idle one.

import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { checkPassword } from "keyfold";
import { PATIENCE_MS } from "../../support/wait.mjs";
import "../../support/quick-passwords.mjs";

/** A longer timer is a time limit or a worker's rest, and stays real. */
const LONGEST_PAUSE_MS = 4_999;
/** A call that has paused for this long in all will never end. */
const FOR_EVER_MS = 300_000;

// Its list is read from the disk, which time would not wait for.
await checkPassword("any will do");

const real = { setTimeout, clearTimeout };
const timers = new Set();
const underWay = new Set();
let now = 0;

/** Time stands still until `work` is done. */
export function busy(work) {
  const done = work.catch(() => {}).then(() => underWay.delete(done));
  underWay.add(done);
  return work;
}

/** Lets time pass until `call` ends, and gives its result. */
export async function finish(call) {
  let ended = false;
  const end = call.catch(() => {}).then(() => (ended = true));
  const [virtualLimit, realLimit] = [now + FOR_EVER_MS, Date.now() + PATIENCE_MS];
  for (await quiet(); !ended; await quiet()) {
    if (now > virtualLimit || Date.now() > realLimit) throw new Error("The call never ends");
    if (!fireNext(Infinity)) await Promise.race([end, sleep(5)]);
  }
  return call;
}

export async function pass(milliseconds) {
  const until = now + milliseconds;
  do await quiet();
  while (fireNext(until));
  now = until;
}

/** Drops what closed clients have left behind. */
export async function stop() {
  await quiet();
  timers.clear();
}

async function quiet() {
  do {
    await Promise.all(underWay);
    await nextTurn();
  } while (underWay.size > 0);
}

function fireNext(until) {
  const next = [...timers].reduce((first, timer) => (timer.at < first.at ? timer : first), { at: Infinity });
  if (!next.fire || next.at > until) return false;
  timers.delete(next);
  now = next.at;
  next.fire();
  return true;
}

globalThis.setTimeout = (callback, milliseconds = 0, ...rest) => {
  if (milliseconds > LONGEST_PAUSE_MS) return real.setTimeout(callback, milliseconds, ...rest);
  const timer = { at: now + milliseconds, fire: () => callback(...rest), ref() {}, unref() {} };
  timers.add(timer);
  return timer;
};

globalThis.clearTimeout = (timer) => {
  if (!timers.delete(timer) && !timer?.fire) real.clearTimeout(timer);
};

// WebCrypto and the SDK's workers answer from other threads.
const subtle = Object.getPrototypeOf(crypto.subtle);
for (const name of Object.keys(subtle)) {
  const method = subtle[name];
  subtle[name] = function (...inputs) {
    return busy(method.apply(this, inputs));
  };
}

const { postMessage } = Worker.prototype;
Worker.prototype.postMessage = function (message, transfer) {
  if (message !== "prepare") {
    const answered = (resolve) => {
      const done = () => resolve(void this.off("message", done).off("exit", done));
      this.on("message", done).on("exit", done);
    };
    busy(new Promise(answered));
  }
  postMessage.call(this, message, transfer);
};
