import assert from "node:assert/strict";
import { test } from "node:test";
import { newDevice } from "../support/people.mjs";
import { DROP, startProxy } from "../support/proxy.mjs";
import { waitFor } from "../support/wait.mjs";
import { household, ids, matches, neighbourhood } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob, cat } = await neighbourhood();

/** Subscribes until the test ends, and waits until that is live. */
async function watch(t, account) {
  const heard = { changes: [], statuses: [], errors: [] };
  const options = {
    onStatus: (status) => heard.statuses.push(status),
    onError: (error) => heard.errors.push(error.code),
  };
  heard.stop = account.subscribe((change) => heard.changes.push(change), options);
  t.after(heard.stop);
  await waitFor(() => heard.statuses.includes("live"));
  return heard;
}

test("a subscriber hears each change once, its own too, until it stops", async (t) => {
  const [account, view] = await household(ann, bob);
  const [heard, staying] = [await watch(t, view), await watch(t, view)];
  const written = ({ changes }) => changes.flatMap((change) => change.ids);
  await account.put("t2", 1);
  await waitFor(() => view.get("t2"));
  await view.delete("t1");
  await account.put("t3", 1);
  await waitFor(() => view.get("t3"));
  heard.stop();
  await account.put("t4", 1);
  await waitFor(() => view.get("t4"));
  assert.deepEqual(written(heard), ["t2", "t1", "t3"]);
  assert.deepEqual(written(staying), ["t2", "t1", "t3", "t4"]);
});

test("a request to join and a change of role are heard", async (t) => {
  const [account, view] = await household(ann, bob);
  const { link } = await account.invite({ approval: true });
  const heard = await watch(t, account);
  await cat.acceptInvite(link);
  await waitFor(() => heard.changes.some(({ members }) => members));

  await watch(t, view);
  await account.changeRole(bob.user.id, "viewer");
  await waitFor(() => view.role === "viewer");
});

test("it resumes after a dropped connection, with what it missed", async (t) => {
  const proxy = await startProxy(server);
  const [account, view] = await household(ann, await newDevice(server, bob, { url: proxy.url }));
  const heard = await watch(t, view);
  proxy.onRequest = () => DROP;
  proxy.dropConnections();
  await waitFor(() => heard.statuses.includes("offline"));
  await account.put("t2", 1);
  proxy.behave();
  await waitFor(() => heard.statuses.length === 3);
  assert.deepEqual(
    [ids(view), heard.statuses, heard.errors],
    [["t1", "t2"], ["live", "offline", "live"], []],
  );

  const streams = () => proxy.exchanges.filter(({ request }) => matches(request, "GET /events")).length;
  const before = streams();
  await watch(t, view);
  assert.equal(streams(), before);
});

test("it resumes after the server restarts", async (t) => {
  const [account, view] = await household(ann, bob);
  await watch(t, view);
  await server.restart();
  await account.put("t2", 1);
  await waitFor(() => view.get("t2"));
});

test("it ends for a removed member, and for a sign-in that is ended", async (t) => {
  const lost = await newDevice(server, cat);
  const [account, view, onLostDevice] = await household(ann, bob, lost);
  const [removed, ended] = [await watch(t, view), await watch(t, onLostDevice)];
  await account.removeMember(bob.user.id);
  await cat.endSignIn((await lost.signIns()).find(({ current }) => current).id);
  await waitFor(() => removed.errors.length && ended.errors.length);
  assert.deepEqual([removed.errors, ended.errors, lost.user], [["forbidden"], ["unauthenticated"], null]);
});

test("a listener that throws spoils neither the write nor other listeners", async (t) => {
  const report = t.mock.method(console, "error", () => {});
  const [account] = await household(ann);
  t.after(account.subscribe(() => assert.fail("the app's own bug")));
  const heard = await watch(t, account);
  await account.put("t2", 1);
  assert.deepEqual(heard.changes[0], { ids: ["t2"], members: false });
  assert.ok(report.mock.callCount() > 0);
});
