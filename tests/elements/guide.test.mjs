// The page of docs/getting-started.md, with the server's flags that it gives, used as it says.

import assert from "node:assert/strict";
import { basename } from "node:path";
import { test } from "node:test";
import { copy, press, signUp, startBrowser } from "../browser/steps.mjs";
import { tarball } from "../package/project.mjs";
import { credentials } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { reservePort } from "../support/system.mjs";
import { waitFor } from "../support/wait.mjs";
import { adopt, read, serveWith, VITE } from "./adopter.mjs";

const guide = read("docs/getting-started.md");
const visit = await startBrowser();

test("from nothing to a shared note", async (t) => {
  const port = await reservePort();
  const origin = `http://127.0.0.1:${port}`;
  const flags = guide.match(/^cargo xtask run (.*)$/m)[1].replaceAll("http://localhost:5173", origin);
  const server = await startServer({ args: flags.split(" ") });
  t.after(() => server.stop());
  assert.ok(guide.includes(`npm install vite ./${basename(await tarball())}`));
  const html = guide.match(/```html\n(.*?)```/s)[1].replace("http://127.0.0.1:8080", server.url);
  await serveWith(t, VITE, port, { cwd: await adopt({ files: { "index.html": html } }) });
  const write = async (page, text) => {
    await page.getByLabel("Our note").fill(text);
    await page.keyboard.press("Tab");
  };
  const shows = (page, text) =>
    waitFor(async () => (await page.getByLabel("Our note").inputValue()) === text, text);

  const anns = await visit(origin);
  await press(anns, "Sign up");
  await signUp(anns, credentials("Ann"), "Sign up");
  await write(anns, "Buy bread");
  await press(anns, "Invite", "Create invitation");
  const bobs = await visit(await copy(anns, "Copy link"));
  await signUp(bobs, credentials("Bob"));
  await shows(bobs, "Buy bread");
  await write(bobs, "Buy bread and milk");
  await shows(anns, "Buy bread and milk");
  await bobs.reload();
  await shows(bobs, "Buy bread and milk");
});
