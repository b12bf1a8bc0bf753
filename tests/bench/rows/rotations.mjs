// rotations: what it costs that a used link's key is replaced before the next write.

import assert from "node:assert/strict";
import { Keyfold } from "keyfold";
import { aside, interleave } from "../measure.mjs";
import { dropConnections } from "../setup/http.mjs";
import { api, crowd, Founded, person, startKeyfold, wasm } from "../setup/keyfold.mjs";

const [MEMBERS, JOINERS] = [300, 100];

/** Each joiner has a link of their own, beside one link for all, which stays open and so calls for no rotation. */
export async function joinAndWrite() {
  const server = await startKeyfold();
  try {
    const users = await crowd(server, MEMBERS - 1 + JOINERS);
    const [own, shared] = [() => sample(server, users, 1), () => sample(server, users, JOINERS + 1)];
    const sides = await interleave(3, { own, shared });
    assert.deepEqual([sides.own.rotations, sides.shared.rotations], [JOINERS, 0]);
    return [
      {
        name: "rotations",
        ...aside(sides.own.ms, sides.shared.ms),
        beside: "one link for all",
        parts: [{ name: "sent by the writer", ...aside(sides.own.kB, sides.shared.kB, "kB") }],
      },
    ];
  } finally {
    await server.stop();
  }
}

/** Gives the time and upload of each invitation, join and write. The default rate limits are on for those. */
async function sample(server, users, maxUses) {
  await server.restart({ rateLimit: false });
  dropConnections();
  const founded = await Founded.by(server, await person(server));
  await founded.admit(users.slice(JOINERS));
  await server.restart({ rateLimit: true, args: ["--verify-email", "off", "--trusted-proxy", "127.0.0.1"] });
  dropConnections();

  let [sent, preview, invite] = [0, undefined, undefined];
  const counting = (url, init) => {
    sent += init.body?.length ?? 0;
    if (init.method === "POST" && String(url).endsWith("/invitations"))
      ({ preview } = JSON.parse(Buffer.from(init.body)));
    return fetch(url, init);
  };
  const client = await Keyfold.connect({ url: server.url, fetch: counting, autoCompact: false });
  try {
    await client.signIn(founded.owner.login);
    const account = await client.openAccount(founded.id);
    const [start, { epoch }] = [performance.now(), account];
    for (const [index, user] of users.slice(0, JOINERS).entries()) {
      if (maxUses === 1 || !invite) invite = await account.invite({ maxUses });
      const join = wasm.Token.parse(invite.token).accept(preview, user.identity, Date.now());
      // Earlier samples have used up this network's look-ups.
      const headers = { ...user.headers, "x-forwarded-for": `192.0.2.${index + 1}` };
      await api(server, "POST /invitations/accept", join, { headers })();
      await account.put(`t${index}`, index);
    }
    const ms = (performance.now() - start) / JOINERS;
    assert.equal((await account.members()).filter(({ kind }) => kind === "member").length, MEMBERS + JOINERS);
    return { ms, kB: sent / 1000 / JOINERS, rotations: account.epoch - epoch };
  } finally {
    client.close();
  }
}
