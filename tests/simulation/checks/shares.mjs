// A share gives its own value, once, and not after it was revoked, its author has gone, or a restore.

export function* shares({ history, count }) {
  const tries = history.all("share opened");
  for (const { of: share, at, acknowledged, value } of tries) {
    const ends = (event) =>
      event.kind === "share revoked" || event.kind === "share opened"
        ? event.of === share
        : event.person === share.seat.person && event.account === share.account && !event.leavesOwner;
    const ending =
      history
        .all("share revoked", "share opened", "remove")
        .find((event) => event.acknowledged && share.ended < event.at && event.ended < at && ends(event)) ??
      history.all("restore").find((restore) => share.ended < restore.at && restore.at < at);
    if (ending) count(`shares tried after "${ending.kind}"`);
    if (acknowledged && ending) yield `the share made at ${share.at} opens after "${ending.kind}"`;
    if (acknowledged && value !== share.at) yield `the share made at ${share.at} gives ${value}`;
  }
}
