// Giving an account a new name.

import { requiredText } from "../inputs.ts";
import { UNNAMED } from "../replica/copy.ts";
import type { Replica } from "../replica/replica.ts";
import { perform, withSoundKey } from "../replica/writing/steps.ts";
import type { Attempt } from "../replica/writing/submit.ts";
import { MAX_NAME } from "../user/sign-in.ts";

export async function rename(replica: Replica, name: unknown): Promise<void> {
  const title = requiredText(name, "The {account}'s name", MAX_NAME);
  const prepare = (): Attempt => {
    const body = { naming: replica.state.rename(title, ...(replica.copy.position.naming ?? UNNAMED).rank) };
    return { send: (call) => replica.api.send(`PUT ${replica.path}/name`, { ...call, body }) };
  };
  await perform(replica, withSoundKey(replica, { prepare }));
  // It is read back, since another admin's may have come after it.
  await replica.sync();
}
