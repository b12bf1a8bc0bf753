// Every step, by name. To add one, export it from a file here:
//
// - `takes`: for each word after its name, a kind from the cast or a list of words. The first device is the one that
//   acts. It is started and signed in first, unless the step `needs` only "started", or "nothing".
// - `weight`: how often a random order has it, and `share`: how many orders have it at all. Such an order has it only
//   `after` another step, only `by` some devices, and mostly followed by a step that it `leadsTo`.
// - `races`: it may run at the same time as such a step on another device.
// - `endsAccess`: every link and token is tried after it.
// - `run(world, ...taken)` uses only the SDK's public calls, and notes in `world.history` what the checks must know.
//   It gives `false` if there was nothing to do. Any order must be playable, since shrinking leaves steps out.

import * as appData from "./app-data.mjs";
import * as faults from "./faults.mjs";
import * as links from "./links.mjs";
import * as logins from "./logins.mjs";
import * as members from "./members.mjs";
import * as restores from "./restores.mjs";
import * as theft from "./theft.mjs";
import * as undoing from "./undoing.mjs";
import * as writes from "./writes.mjs";

export const STEPS = {
  ...writes,
  ...undoing,
  ...appData,
  ...members,
  ...links,
  ...logins,
  ...theft,
  ...restores,
  ...faults,
};
