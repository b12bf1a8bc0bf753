// queue-put and queue-burst: an offline write behind a long queue, and many of them at once.

import { atMost, interleave } from "../measure.mjs";
import { person } from "../setup/keyfold.mjs";
import { onStage } from "../stage.mjs";

const QUEUED = { large: 5_000, small: 500 };
const BURST = { large: 2_000, small: 200 };
const [ROUNDS, PUTS] = [9, 10];

export function onePut() {
  return onStage(async (stage) => {
    const offline = await offlineDevices(stage);
    // The last timed put brings the queue to its length.
    const filled = (length, use) =>
      offline(async (device) => {
        await device.putAtOnce(length - (ROUNDS + 1) * PUTS);
        return use(() => device.putInTurn(PUTS));
      });
    const { large, small } = await filled(QUEUED.large, (large) =>
      filled(QUEUED.small, (small) => interleave(ROUNDS, { large, small })),
    );
    return [{ name: "queue-put", ...atMost(1.5, large.ms, small.ms), beside: "itself with 500 queued" }];
  });
}

export function burst() {
  return onStage(async (stage) => {
    const offline = await offlineDevices(stage);
    const { large, small } = await interleave(5, {
      large: () => offline((device) => device.putAtOnce(BURST.large)),
      small: () => offline((device) => device.putAtOnce(BURST.small)),
    });
    return [{ name: "queue-burst", ...atMost(12, large.ms, small.ms), beside: "itself with 200 at once" }];
  });
}

/** Gives a function that calls `use` with a new device, whose queue is empty. */
async function offlineDevices({ server, inPage }) {
  const { login } = await person(server);
  return (use) =>
    inPage("queue", async (device) => {
      await device.goOffline({ url: server.url, login });
      return use(device);
    });
}
