// Run by `cargo xtask check-install cargo`.

import assert from "node:assert/strict";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { launchBrowser, newPage } from "../../support/browser.mjs";
import { credentials, person } from "../../support/people.mjs";
import { runProgram } from "../../support/program.mjs";
import { startServer } from "../../support/server.mjs";
import { tempDir } from "../../support/system.mjs";
import { GIT_URL, TARGET_DIR } from "./repository.mjs";

/** Cargo takes a git source to be unchanging, and would reuse what it has built of an earlier commit. */
function forgetOwnCrates() {
  const folder = join(TARGET_DIR, "release/.fingerprint");
  for (const name of existsSync(folder) ? readdirSync(folder) : []) {
    if (name.startsWith("keyfold-")) rmSync(join(folder, name), { recursive: true });
  }
}

test("cargo install --git gives a server whose own app does the main job", async (t) => {
  forgetOwnCrates();
  const root = tempDir("install");
  const install = ["cargo", "install", "--locked", "--git", GIT_URL, "keyfold-server"];
  await runProgram([...install, "--root", root, "--target-dir", TARGET_DIR], { cwd: root });
  const server = await startServer({ binary: join(root, "bin/keyfold") });
  const browser = await launchBrowser();
  t.after(() => Promise.all([browser.close(), server.stop()]));

  const account = await (await person(server, "Ann")).createAccount({ name: "Household" });
  await account.put("settings", { currency: "USD", digits: 2 });
  await account.put("t1", { payee: "Baker", cents: -450, date: "2026-01-05" });

  const page = await newPage(browser);
  await page.goto((await account.invite()).link);
  const { name, email, password } = credentials("Bob");
  await page.locator("[autocomplete=name]").fill(name);
  await page.locator("[autocomplete=username]").fill(email);
  await page.locator("[autocomplete=new-password]").fill(password);
  await page.keyboard.press("Enter");
  await page.getByText("Baker").first().waitFor({ state: "attached" });
  assert.deepEqual(page.problems, []);
});
