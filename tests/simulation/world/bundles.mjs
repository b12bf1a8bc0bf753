// One call for several accounts is noted as one event in each, so the checks of single links hold for its parts.

import { KeyfoldError } from "keyfold";
import * as reader from "../../interop/reader/index.mjs";

const bytes = reader.fromBase64url;

/** Notes `call` once for each of `parts`, which are events' fields. `judge` throws if its part was not done. */
export async function attemptAll({ history }, kind, device, parts, call, judge) {
  let made;
  const attempts = parts.map((fields) =>
    history.attempt(kind, device, fields, async (event) => {
      made ??= call();
      await judge(await made, event);
    }),
  );
  const results = await Promise.allSettled(attempts);
  if (results.every(({ status }) => status === "rejected")) throw results[0].reason;
}

/** Each event's `link` is the part's own token, which whoever has taken the `bundle` knows. */
export function bundleOn(world, device, accounts, terms) {
  const bundle = { parts: [] };
  const parts = accounts.map((account) => ({
    account,
    syncs: true,
    role: "member",
    maxUses: 1,
    ...terms,
    bundle,
  }));
  const call = () => device.client.invite({ ...terms, accounts: accounts.map(({ id }) => id) });
  return attemptAll(world, "invite", device, parts, call, async ({ id, link }, event) => {
    const { body } = world.network.exchanges.findLast(
      ({ path, body }) => path.endsWith("/bundles") && body.includes(id),
    );
    const { value } = await reader.openContents(
      reader.parseToken(link),
      bytes(JSON.parse(body).sealed.contents),
    );
    for (const { token, preview } of value) {
      const { accountId, invitationId } = await reader.openPreview(reader.parseToken(token), bytes(preview));
      if (accountId === event.account.id)
        bundle.parts.push(Object.assign(event, { id: invitationId, link: token }));
    }
    Object.assign(bundle, { link, to: terms.to });
    if (!event.id) throw new KeyfoldError("already_member", "It was skipped.");
  });
}

export async function takeOn(world, device, { parts, link, to }) {
  const [{ client, seat }, from] = [device, world.network.exchanges.length];
  const joins = parts.map((invitation) => {
    const { account, role } = invitation;
    return { account, invitation, person: seat.person, role, identity: client.user.id };
  });
  const call = async () => {
    const waiting = to ? await client.invitations() : [];
    return client.acceptInvite(waiting.find(({ token }) => link.endsWith(token))?.token ?? link);
  };
  await attemptAll(world, "join", device, joins, call, async ({ unjoined }, { account, invitation }) => {
    const failure = unjoined.find(({ accountId }) => accountId === account.id);
    if (failure) throw failure.error;
    // The result does not tell a new member from one who was in it already.
    const lookup = reader.toBase64url(reader.parseToken(invitation.link).lookup);
    const isAdmitted = (each) =>
      each.seat === seat && each.path.endsWith("/accept") && each.status < 300 && each.body.includes(lookup);
    if (!world.network.exchanges.slice(from).some(isAdmitted))
      throw new KeyfoldError("already_member", "It was not needed.");
  });
}

/** The device's view of each account that its user is in. */
export async function viewsOn(world, device) {
  const [listed, views] = [await device.client.listAccounts(), new Map()];
  for (const account of world.madeAccounts())
    if (listed.some(({ id, error }) => id === account.id && !error))
      views.set(account, await device.open(account));
  return views;
}
