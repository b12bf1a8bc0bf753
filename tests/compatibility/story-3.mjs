// What version 3 adds to the fixtures, in accounts of their own: history, a write in parts, a take-over, a bundle, an
// inbox, a share, and a user of the app's own login.

import { WAITING_PERIOD_MS } from "../sdk/waiting.mjs";
import { sql } from "../security/kit/database.mjs";
import { join, people } from "../support/people.mjs";
import { describeAccount, describeHistory } from "./describe.mjs";
import { FOREVER } from "./story.mjs";

export async function playThirdStory({ server, admin, user }) {
  const [kim, lou, max] = await people(server, "Kim", "Lou", "Max");
  const nia = await user("Nia");
  const kims = await kim.createAccount({ name: "Club" });
  const account = await join(kims, lou, { ...FOREVER, role: "admin" });
  for (const client of [max, nia]) await join(kims, client, FOREVER);

  // Too large for one commit. What is deleted stays only in the history, behind the next invitation's snapshot.
  await account.putMany([1, 2].map((number) => [`large ${number}`, "x".repeat(10_000)]));
  await account.put("dues", { cents: 1200 });
  await account.write([
    { put: "dues", value: { cents: 1500 } },
    { delete: "large 1" },
    { delete: "large 2" },
  ]);

  await admin.disableUser({ email: kim.login.email });
  await sql(server, `UPDATE identities SET gone_at = gone_at - ${WAITING_PERIOD_MS}`);
  await account.takeOver();

  const other = await lou.createAccount({ name: "Choir" });
  await other.put("song", "à capella");
  const bundle = await lou.invite({ accounts: [account.id, other.id], ...FOREVER });
  await other.invite({ to: max.user.id, ...FOREVER });
  const share = await account.share({ iban: "DE02 1203" }, { ...FOREVER, maxUses: 5, label: "Where to pay" });

  const facts = {
    people: { lou: lou.login, max: max.login },
    externalId: nia.user.externalId,
    account: await describeAccount(account),
    history: await describeHistory(account),
    other: other.id,
    bundle: bundle.token,
    share: share.token,
  };
  for (const client of [kim, lou, max, nia]) client.close();
  return facts;
}
