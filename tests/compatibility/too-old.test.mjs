// An SDK that names no version, or an earlier one, is told so and loses nothing.

import assert from "node:assert/strict";
import { test } from "node:test";
import { household, neighbourhood, refused } from "../sdk/household.mjs";
import { remembering } from "../support/logins.mjs";
import { credentials, newDevice, visitor } from "../support/people.mjs";
import { startProxy } from "../support/proxy.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob, cat } = await neighbourhood();

for (const version of [undefined, "2"]) {
  test(`a page that names version ${version} keeps its sign-in, its copy and its queue for the next`, async (t) => {
    const [anns] = await household(ann, bob);
    const invite = await anns.invite();
    const proxy = await startProxy(server);
    const device = remembering({ url: proxy.url });
    const old = await newDevice(server, bob, device);
    t.after(() => old.close());
    const account = await old.openAccount(anns.id, { offline: true });

    proxy.onRequest = ({ headers }) => {
      if (version) headers["keyfold-version"] = version;
      else delete headers["keyfold-version"];
    };
    await account.put("t2", "queued");
    const stranger = await visitor(server, { url: proxy.url });
    for (const call of [
      () => account.flush(),
      () => account.sync(),
      () => account.leave(),
      () => old.refreshUser(),
      () => old.createAccount({ name: "Another" }),
      () => stranger.signIn(cat.login),
      () => stranger.signUpAndJoin({ ...credentials("Dan"), invite: invite.link }),
    ]) {
      await refused(call(), "unsupported_version", /Reload or update the app/);
    }
    old.close();
    assert.equal((await anns.invitations()).find(({ id }) => id === invite.id).status, "pending");
    assert.equal(anns.get("t2"), undefined);

    proxy.behave();
    const updated = await visitor(server, device);
    t.after(() => updated.close());
    assert.equal((await updated.localCopy(anns.id)).records.length, 2);
    await (await updated.openAccount(anns.id, { offline: true })).flush();
    await anns.sync();
    assert.equal(anns.get("t2"), "queued");
  });
}
