import { Keyfold } from "keyfold";
import { Outbox, startServer } from "keyfold/testing";
import { afterAll, expect, test, vi } from "vitest";

const server = await startServer();
afterAll(server.stop);

test("Bob reads Ann's note", async () => {
  const [ann, bob] = await Promise.all([server.user("ann@example.com"), server.user("bob@example.com")]);
  expect(ann).toBeInstanceOf(Keyfold);
  const account = await ann.createAccount({ name: "Home" });
  await account.put("note", "Buy bread");
  await account.invite({ email: bob.login.email, sendEmail: true });
  await bob.acceptInvite(await server.outbox.link(bob.login.email, "/invite"));
  await account.approve(bob.user?.id as string);
  expect((await bob.openAccount(account.id)).get("note")).toBe("Buy bread");
});

test("a wait ends under fake timers, in a test that forgets its server", async ({ onTestFinished }) => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const forgotten = await startServer();
  console.log(`Forgotten: ${JSON.stringify(forgotten)}`);
  const outbox = new Outbox(forgotten.dataDir, { timeout: 100 });
  await expect(outbox.next("nobody@example.com")).rejects.toThrow("No such mail");
});
