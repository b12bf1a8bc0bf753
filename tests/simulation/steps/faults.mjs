// What goes wrong with a device. Most of these strike during its next steps.

const fault = (weight, takes, run) => ({
  takes: ["device", ...takes],
  needs: "nothing",
  weight,
  run: (_, device, ...words) => void run(device, ...words),
});

export const offline = { ...fault(2, [], (device) => (device.isOffline = true)), leadsTo: ["put"] };

export const reconnect = {
  takes: [],
  weight: 3,
  share: 0.9,
  after: "offline",
  run({ devices }) {
    for (const device of devices.values()) device.isOffline = false;
  },
};

export const restart = fault(3, [], (device) => device.crash());

/** Just after that many requests and changes of the storage, and before it learns how the last one went. */
export const crash = fault(4, [["1", "2", "3", "4", "5", "6", "8", "11", "15"]], (device, effects) => {
  device.crashIn = Number(effects);
});

/** After some changes of the storage, so many fail. */
export const fail = fault(
  3,
  [
    ["0", "0", "1", "2", "4"],
    ["1", "1", "3", "20"],
  ],
  (device, after, count) => {
    device.failing = { from: Number(after), to: Number(after) + Number(count) };
  },
);

/** The SDK gives up before the sixth try. */
export const lose = fault(
  4,
  [
    ["requests", "answers", "answers"],
    ["1", "1", "2", "6"],
  ],
  (device, what, count) => {
    device.losing[what] = Number(count);
  },
);
