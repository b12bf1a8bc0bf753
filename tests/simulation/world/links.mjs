// Making and using a link, and what the history says has become of one.

import { takeOn } from "./bundles.mjs";
import { online } from "./online.mjs";

/** Gives its event, which stands for the invitation from then on. */
export function inviteOn(world, device, account, terms) {
  const fields = { role: "member", maxUses: 1, ...terms };
  return online(world, "invite", device, account, fields, async (view, event) => {
    const { id, link } = await view.invite(fields);
    return Object.assign(event, { id, link });
  });
}

export async function joinOn(world, device, invitation) {
  if (invitation.bundle) return takeOn(world, device, invitation.bundle);
  const [{ client, seat }, { account, role, link }] = [device, invitation];
  const fields = { account, invitation, person: seat.person, role, identity: client.user.id };
  await world.history.attempt("join", device, fields, () => client.acceptInvite(link));
  await device.open(account);
}

/** Oldest first, and only those that their maker was shown. */
export function linksTo(history, account) {
  return history.all("invite").filter((each) => each.account === account && each.acknowledged);
}

/** Whether anyone has so much as tried something that closes it. */
export function mayHaveClosed(history, link) {
  const ends = (event) => event.invitation === link || (!event.invitation && event.ended > link.at);
  return (
    history.all("revoke", "lapse", "remove", "secure").some(ends) ||
    joinsBy(history, link).length >= link.maxUses
  );
}

/**
 * Why the link must be dead at the moment `at`, if it must. A restore reopens nothing: only an admin who confirms it
 * afterwards does.
 */
export function whyClosed(history, link, at) {
  const later = (since) => confirmationsOf(history, link).filter((each) => since < each.at && each.at < at);
  // The device that closed it knows better.
  const isReopened = ({ ended, seat, isStored }) =>
    later(ended).some(
      (each) => each.seat !== seat || !isStored || history.erasures(seat, link.account, ended).length > 0,
    );
  const stands = (event) =>
    event.acknowledged && event.ended < at && (history.survives(event.ended, at) || !isReopened(event));
  const some = (kind, closes) => history.all(kind).some((event) => closes(event) && stands(event));

  if (some("lapse", ({ invitation }) => invitation === link)) return "had expired";
  if (some("revoke", ({ invitation }) => invitation === link)) return "was revoked";
  if (joinsBy(history, link).filter(stands).length >= link.maxUses) return "was used up";
  const isOlder = (event) => link.ended < event.at;
  const spares = ({ account, spared }) => account !== link.account || !spared || spared.includes(link.id);
  if (some("remove", (removal) => isOlder(removal) && !spares(removal))) return "was open at a removal";
  const retires = ({ person, accounts }) => person === link.seat.person && accounts?.includes(link.account);
  if (link.isStolen && some("secure", (secure) => isOlder(secure) && retires(secure))) return "was a thief's";
  const restore = history.all("restore").findLast((each) => isOlder(each) && each.at < at);
  return restore && later(restore.at).length === 0 ? "is from before a restore" : undefined;
}

/** By a person's choice, or by its author's merge. The server may have taken even one that was cut short. */
export function confirmationsOf(history, link) {
  return history
    .all("confirm", "confirmation sent")
    .filter(
      ({ invitation, id, seat }) =>
        invitation === link || (id === link.id && seat.person === link.seat.person),
    );
}

function joinsBy(history, link) {
  return history.all("join").filter(({ invitation }) => invitation === link);
}
