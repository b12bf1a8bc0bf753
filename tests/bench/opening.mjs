// Opening an account on a device that has just signed in and has nothing stored.

/** Calls `use` with the exports of `page/sides/keyfold.mjs`, signed in as `user`, and the page. */
export function signedIn({ server, inPage }, user, use, storage = "memory") {
  return inPage("keyfold", async (keyfold, page) => {
    await keyfold.signIn({
      url: server.url,
      login: user.login,
      cold: user.cold,
      storage: storage === "memory" ? storage : undefined,
    });
    return use(keyfold, page);
  });
}

/**
 * Gives a function that takes one sample, with the server's answers already in memory. `expected` is
 * `{ members, records, authors }`. `around(open, page)` may measure more than the time.
 */
export async function opening(stage, { id, owner }, expected, around = (open) => open()) {
  const urls = await signedIn(stage, owner, (keyfold) => keyfold.openLive(id));
  return () =>
    signedIn(stage, owner, async (keyfold, page) => {
      const sample = await around(() => keyfold.open({ id, urls }), page);
      await keyfold.checkAccount(expected);
      return sample;
    });
}

const groups = new Map();

/** Gives a function that takes one sample of a peer's `work` in a new page. Rows share the groups that they found. */
export async function peerOf({ inPage }, module, group, work) {
  const key = JSON.stringify([module, group]);
  if (!groups.has(key)) groups.set(key, await inPage(module, (peer) => peer.found(group)));
  return () => inPage(module, (peer) => work(peer, groups.get(key)));
}
