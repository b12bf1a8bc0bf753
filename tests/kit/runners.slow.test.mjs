// `keyfold/testing` under each test runner, from the two tarballs and without KEYFOLD_BIN.

import assert from "node:assert/strict";
import { cpSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { transform } from "esbuild";
import { read, serveWith, VITE } from "../elements/adopter.mjs";
import { projectWithServer, tool, typeCheck } from "../package/project.mjs";
import { launchOptions } from "../support/browser.mjs";
import { runProgram } from "../support/program.mjs";
import { reservePort } from "../support/system.mjs";
import { PATIENCE_MS } from "../support/wait.mjs";
import { waitUntilGone } from "./leftovers.mjs";

for (const type of ["module", "commonjs"]) {
  test(`in a project of type ${type}`, async (t) => {
    const cwd = await projectWithServer({ type });
    cpSync(new URL("./runners", import.meta.url), cwd, { recursive: true });
    for (const name of ["vitest", "@playwright", "@types"])
      symlinkSync(tool(name), join(cwd, "node_modules", name));
    const write = (name, text) => writeFileSync(join(cwd, name), text);
    const node = (args, env) =>
      runProgram([process.execPath, ...args], { cwd, env: { KEYFOLD_BIN: undefined, ...env } });

    await t.test("Node's runner passes the manual's test", async () => {
      const [, code] = read("docs/testing.md").match(/```ts\n(.*?)```/s);
      const format = type === "module" ? "esm" : "cjs";
      write("manual.test.js", (await transform(code, { loader: "ts", format })).code);
      assert.match(await node(["--test", "--test-reporter=tap", "manual.test.js"]), /^ok 1 - Bob asks/m);
    });

    const pool = type === "module" ? "forks" : "threads";
    await t.test(`Vitest passes with ${pool}, and a forgotten server goes`, async () => {
      const flags = [`--pool=${pool}`, `--testTimeout=${PATIENCE_MS}`, "--reporter=verbose"];
      const printed = await node([tool("vitest/vitest.mjs"), "run", "vitest.spec", ...flags]);
      assert.match(printed, /Tests +2 passed/);
      await waitUntilGone(JSON.parse(printed.match(/Forgotten: (.*)/)[1]));
    });

    await t.test("Playwright signs a user in through the guide's page", async (t) => {
      const [, html] = read("docs/getting-started.md").match(/```html\n(.*?)```/s);
      const url = 'new URLSearchParams(location.search).get("server")';
      write("index.html", html.replace('"http://127.0.0.1:8080"', url));
      const use = { launchOptions: launchOptions() };
      const config = {
        testMatch: "playwright.spec.ts",
        timeout: PATIENCE_MS,
        expect: { timeout: PATIENCE_MS / 2 },
        use,
      };
      write("playwright.config.mjs", `export default ${JSON.stringify(config)};`);
      const port = await reservePort();
      await serveWith(t, VITE, port, { cwd });
      const env = { APP_URL: `http://127.0.0.1:${port}`, PACKAGE_TYPE: type };
      assert.match(await node([tool("@playwright/test/cli.js"), "test"], env), /1 passed/);
    });

    await t.test("the types hold", () =>
      typeCheck(cwd, ["playwright.spec.ts"], { module: "nodenext", types: ["node"] }),
    );
  });
}
