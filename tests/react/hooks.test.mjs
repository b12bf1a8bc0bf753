// `keyfold/react` under React's development builds and StrictMode: rendered in Node, then hydrated in Chromium.

import assert from "node:assert/strict";
import { existsSync, symlinkSync, writeFileSync } from "node:fs";
import { join as joinPath } from "node:path";
import { after, describe, test } from "node:test";
import { build } from "esbuild";
import { launchBrowser, newPage } from "../support/browser.mjs";
import { claimsOf, PASSPHRASE } from "../support/host-app.mjs";
import { join, people } from "../support/people.mjs";
import { runProgram } from "../support/program.mjs";
import { startJwtIssuer } from "../support/provider.mjs";
import { startServer } from "../support/server.mjs";
import { serveFolder } from "../support/site.mjs";
import { ROOT, tempDir } from "../support/system.mjs";
import { waitFor } from "../support/wait.mjs";

// npm keeps one React in a workspace whose root has it as a peer, so the older one has a lock file of its own.
const OLDER = joinPath(ROOT, "tests/react/18");
if (!existsSync(joinPath(OLDER, "node_modules/react-dom")))
  await runProgram(["npm", "ci", "--prefer-offline", "--prefix", OLDER], { cwd: OLDER });

const folder = tempDir("react");
symlinkSync(joinPath(ROOT, "web/sdk/dist"), joinPath(folder, "sdk"));
symlinkSync(joinPath(ROOT, "node_modules"), joinPath(folder, "node_modules"));
const site = await serveFolder(folder);
const issuer = await startJwtIssuer();
const server = await startServer({ args: ["--allow-origin", site.url, ...issuer.args] });
const [browser, [ann, bob]] = await Promise.all([launchBrowser(), people(server, "Ann", "Bob")]);
after(() => Promise.all([browser.close(), ann.close(), bob.close()]).then(() => server.stop()));

function bundle(home, entry, outfile, platform, sdk) {
  const alias = Object.fromEntries(
    ["react", "react-dom"].map((name) => [name, joinPath(home, "node_modules", name)]),
  );
  const setup = (bundler) =>
    bundler.onResolve({ filter: /^keyfold$/ }, () => ({ path: sdk, external: true }));
  return build({
    entryPoints: [joinPath(ROOT, "tests/react", entry)],
    outfile: joinPath(folder, outfile),
    format: platform === "node" ? "cjs" : "esm",
    plugins: [{ name: "sdk", setup }],
    ...{ alias, platform, bundle: true, jsx: "automatic", logLevel: "error" },
  });
}

for (const [major, home] of [
  ["19", ROOT],
  ["18", OLDER],
]) {
  describe(`React ${major}`, () => {
    const complaints = [];
    let page, flat, trip;

    const show = (props) => page.evaluate((props) => show(props), props);
    const shown = async () => JSON.parse(await page.locator("output").textContent());
    async function until(condition) {
      let last;
      const holds = async () => {
        last = await shown();
        return condition(last);
      };
      await waitFor(holds).catch(() => assert.fail(`${condition} never held for ${JSON.stringify(last)}`));
      return last;
    }
    const signIn = ({ login }) => page.evaluate((login) => held.client.signIn(login), login);

    test("a server renders the loading state, and the page hydrates it", async () => {
      [flat, trip] = [
        await ann.createAccount({ name: `Flat ${major}` }),
        await ann.createAccount({ name: "Trip" }),
      ];
      await flat.putMany([
        ["note/1", "Rent"],
        ["other", "Not a note"],
      ]);
      await trip.put("note/1", "Tickets");
      await join(flat, bob);

      await bundle(home, "page.jsx", `page-${major}.js`, "browser", "/sdk/index.js");
      await bundle(home, "render.jsx", `render-${major}.cjs`, "node", "keyfold");
      const props = { url: server.url, inviteUrl: site.url, id: flat.id, element: 1 };
      const html = await runProgram([process.execPath, `render-${major}.cjs`, JSON.stringify(props)], {
        cwd: folder,
      });
      // A warning would have been printed with it.
      assert.match(html, /^<!--\$-->.*loading&quot;:true.*<!--\/\$-->$/);
      writeFileSync(
        joinPath(folder, `${major}.html`),
        `<!doctype html><link rel="icon" href="data:,"><main>${html}</main><script type="module" src="page-${major}.js"></script>`,
      );

      page = await newPage(browser);
      page.on("console", (message) => {
        if (/error|warning/.test(message.type()) && !/^Failed to load resource/.test(message.text()))
          complaints.push(message.text());
      });
      await page.goto(`${site.url}/${major}.html`);
      assert.match(await page.evaluate(() => version), new RegExp(`^${major}\\.`));
      await show(props);
      const { user, list, open } = await until(({ connection }) => !connection.loading);
      assert.deepEqual([user, list.loading, open.loading, open.error], [null, false, false, null]);
      await page.waitForFunction(() => document.querySelector("asking-element").client === held.client);
    });

    test("one of Keyfold's elements needs no props under the provider", async () => {
      await page.evaluate(async () => {
        await import("/sdk/elements/index.js");
        document.body.append(document.createElement("keyfold-sign-in"));
      });
      const element = page.locator("keyfold-sign-in");
      await element.locator("input[type=password]").waitFor();
      await element.evaluate((element) => element.remove());
    });

    test("records, members, names and the list follow the server", async () => {
      await signIn(bob);
      const seen = await until(({ members, list }) => members.length === 2 && !list.loading);
      assert.deepEqual([seen.user, seen.notes, seen.open.role], ["Bob", ["Rent"], "member"]);
      assert.deepEqual(seen.members.sort(), ["Ann", "Bob"]);

      await flat.put("note/2", "Bins");
      await until(({ notes }) => notes.join() === "Rent,Bins");
      await flat.put("note/1", "Mistake");
      await until(({ history }) => history.join() === "Mistake");
      await page.evaluate(() => held.past.account.undo(held.past.changes[0]));
      await until(({ history, notes }) => history.join() === "Rent,Mistake" && notes.join() === "Rent,Bins");
      await flat.rename(`Home ${major}`);
      await until(({ open, list }) => open.name === `Home ${major}` && list.names.includes(open.name));
      await join(trip, bob);
      await until(({ list }) => list.names.includes("Trip"));
      await flat.changeRole(bob.user.id, "admin");
      await flat.invite();
      await until(({ open, members }) => open.role === "admin" && members.includes("invitation"));
    });

    test("no render mixes two accounts, also in a transition", async () => {
      await page.evaluate((id) => startTransition(() => show({ id })), trip.id);
      await until(({ notes }) => notes.join() === "Tickets");
      await show({ id: "nonsense" });
      await until(({ open }) => open.error === "invalid_request" && !open.loading);
      await show({ id: flat.id });
      await until(({ notes }) => notes.length === 2);
      for (const { id, open, notes } of await page.evaluate(() => renders)) {
        assert.equal(open.id ?? id, id);
        assert.ok(id === trip.id || !notes.includes("Tickets"));
        assert.ok(id === flat.id || !notes.includes("Rent"));
      }
    });

    test("the client outlasts a Suspense fallback, and the hooks a second sign-in of the same user", async () => {
      const client = await page.evaluateHandle(() => held.client);
      await show({ suspended: true });
      await page.getByText("Waiting").waitFor();
      await show({ suspended: false });
      await signIn(bob);
      await flat.put("note/3", "Keys");
      await until(({ notes, open }) => notes.includes("Keys") && !open.error);
      assert.ok(await client.evaluate((client) => client === held.client));
    });

    test("offline, a write is pending and a closed account is an error; both mend by themselves", async () => {
      await show({ offline: true });
      await until(({ notes }) => notes.length === 3);
      await server.stop();
      await until(({ open, list }) => open.offline && list.offline);
      await page.evaluate(() => held.open.account.put("note/4", "Milk"));
      await until(({ notes, pending }) => notes.includes("Milk") && pending === 1);
      await show({ id: trip.id, offline: false });
      await until(({ open }) => open.error === "network" && open.offline && !open.loading);
      await server.start();
      await page.evaluate(() => dispatchEvent(new Event("online")));
      await until(
        ({ notes, open, list }) =>
          notes.join() === "Tickets" && !open.error && !open.offline && !list.offline,
      );
      await show({ id: flat.id, offline: true });
      await until(({ notes, pending }) => notes.includes("Milk") && pending === 0);
    });

    test("a login in front of the server that has run out is an error, and not being offline", async () => {
      const headers = { "access-control-allow-origin": site.url };
      await page.route(`**/${trip.id}/sync?*`, (route) => route.fulfill({ status: 403, headers }));
      await show({ id: trip.id, offline: false });
      const { open } = await until(({ open }) => open.error === "network" && !open.loading);
      assert.equal(open.offline, false);
      await page.unrouteAll();
      await show({ id: flat.id });
      await until(({ open }) => open.id === flat.id && !open.error);
    });

    test("a removal is an error, and another user sees nothing of the last one's", async () => {
      await show({ id: trip.id, offline: false });
      await until(({ notes }) => notes.join() === "Tickets");
      await trip.removeMember(bob.user.id);
      await until(({ open, list }) => open.error === "forbidden" && !list.names.includes("Trip"));

      const own = await bob.createAccount({ name: "Diary" });
      await own.put("note/1", "Private");
      await show({ id: own.id });
      await until(({ notes, list }) => notes.join() === "Private" && list.names.includes("Diary"));
      await signIn(ann);
      await until(({ user, open }) => user === "Ann" && open.error === "forbidden");
      await page.evaluate(() => held.client.signOut());
      await until(({ user, list }) => user === null && list.names.length === 0);
      const others = (await page.evaluate(() => renders)).filter(({ user }) => user !== "Bob");
      assert.doesNotMatch(JSON.stringify(others), /Private|Diary/);
    });

    test("the provider closes its own client and not the app's, and tells of a bad option", async () => {
      const first = await page.evaluateHandle(() => held.client);
      const outcome = (client) =>
        client.evaluate((client) =>
          client.serverInfo().then(
            () => "open",
            ({ code }) => code,
          ),
        );
      await show({ url: "ftp://example.com" });
      await until(
        ({ connection, open }) => connection.error === "invalid_request" && open.error === connection.error,
      );
      assert.equal(await outcome(first), "closed");
      await page.waitForFunction(
        () => document.querySelector("asking-element").client.code === "invalid_request",
      );

      const given = await page.evaluateHandle(
        (url) => Keyfold.connect({ url, storage: "memory" }),
        server.url,
      );
      await given.evaluate((client) => show({ client }));
      await page.waitForFunction(
        (client) => document.querySelector("asking-element").client === client,
        given,
      );
      assert.deepEqual([...complaints, ...page.problems], []);

      await show({ second: true });
      await page.evaluate(() => new Promise((resolve) => setTimeout(resolve, 50)));
      await show({ element: 2 });
      await waitFor(() => /several providers/.test(complaints));
      assert.equal(await page.evaluate(() => document.querySelector("asking-element").client), undefined);
      await page.evaluate(() => unmount());
      assert.equal(await outcome(given), "open");
      await page.context().close();
    });

    test("a new getJwt is asked at once, by the same client", async () => {
      page = await newPage(browser);
      await page.goto(`${site.url}/${major}.html`);
      const giveJwt = (jwt) =>
        page.evaluate(([url, jwt]) => show({ url, getJwt: async () => jwt }), [server.url, jwt]);
      await giveJwt(await issuer.sign(claimsOf("Ann")));
      await page.waitForFunction(() => held.client);
      const client = await page.evaluateHandle(() => held.client);
      await client.evaluate((client, passphrase) => client.unlock({ passphrase }), PASSPHRASE);
      await until(({ user }) => user === "Ann");
      await giveJwt(null);
      await page.waitForFunction((client) => held.client === client && client.user === null, client, {
        timeout: 20_000,
      });
      await page.context().close();
    });
  });
}
