// Every check, by name. Each is a generator of messages, one for each fault. It is given the `world`, its `history`,
// the `ending`'s views, the `traffic` as an eavesdropper has it, and `count`, to say how much it had to check.

import { access } from "./access.mjs";
import { agreement } from "./agreement.mjs";
import { conflicts } from "./conflicts.mjs";
import { delivery } from "./delivery.mjs";
import { members } from "./members.mjs";
import { past } from "./past.mjs";
import { rows } from "./rows.mjs";
import { secrecy } from "./secrecy.mjs";
import { shares } from "./shares.mjs";
import { writes } from "./writes.mjs";

export const CHECKS = {
  writes,
  delivery,
  conflicts,
  past,
  rows,
  secrecy,
  access,
  shares,
  members,
  agreement,
};
