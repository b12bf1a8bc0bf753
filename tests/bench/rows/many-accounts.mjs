// many-accounts: inviting to, joining and removing from 40 and 400 accounts, in Node, through a slow link.

import { Keyfold } from "keyfold";
import { startLink } from "../../support/link.mjs";
import { credentials } from "../../support/people.mjs";
import { atMost, worstOf } from "../measure.mjs";
import { startKeyfold } from "../setup/keyfold.mjs";

const [FEW, MANY, MOST_TRIPS, LATENCY_MS] = [40, 400, 15, 300];

export async function across() {
  const server = await startKeyfold();
  try {
    const [few, many] = [await measure(server, FEW), await measure(server, MANY)];
    const parts = Object.keys(few).flatMap((step) => [
      [`${step}, round trips`, atMost(1, few[step].trips, MOST_TRIPS, "trips")],
      [
        `${step}, round trips at 400, per ten times 40`,
        atMost(1, many[step].trips, 10 * few[step].trips, "trips"),
      ],
      [
        `${step}, requests at 400, per ten times 40`,
        atMost(1, many[step].requests.length, 10 * few[step].requests.length, "requests"),
      ],
    ]);
    return [worstOf("many-accounts", "its bound", Object.fromEntries(parts))];
  } finally {
    await server.stop();
  }
}

async function measure(server, count) {
  const link = await startLink(server);
  const [owner, hire] = await Promise.all([1, 2].map(() => Keyfold.connect({ url: link.url })));
  for (const client of [owner, hire]) await client.signUp(credentials("Person"));
  const accounts = [];
  while (accounts.length < count) accounts.push((await owner.createAccount({ name: "Client" })).id);
  link.milliseconds = LATENCY_MS;
  const invite = await link.count(() => owner.invite({ accounts }));
  const join = await link.count(() => hire.acceptInvite(invite.result.link));
  const remove = await link.count(() => owner.removeEverywhere(hire.user.id));
  if (join.result.accounts.length !== count || remove.result.removed.length !== count)
    throw new Error("Some accounts were left out.");
  await Promise.all([owner.close(), hire.close(), link.stop()]);
  return { invite, join, remove };
}
