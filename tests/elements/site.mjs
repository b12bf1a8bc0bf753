// An adopter's site on an origin of its own, with no bundler and a strict policy, and a Keyfold server for it.

import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after } from "node:test";
import { startProxy } from "../support/proxy.mjs";
import { startServer } from "../support/server.mjs";
import { serveFolder } from "../support/site.mjs";
import { ROOT, tempDir } from "../support/system.mjs";

/** It keeps every event for the test, and does nothing else. */
const SCRIPT = `
import * as elements from "/keyfold/elements/index.js";
Object.assign(window, { elements, heard: [] });
for (const type of ["signed-in", "signed-out", "joined", "left", "done"]) {
  document.addEventListener("keyfold-" + type, ({ detail }) => heard.push([type, detail?.accountId ?? detail?.user.name]));
}`;

/** As unlike the default as an app could want, on top of the kind of reset that many apps have. */
const THEME = `
.themed * { margin: 0; border: 0 solid; }
.themed {
  background: #1a0033; color: #ffe; font-family: Georgia, "Liberation Serif", serif;
  --keyfold-accent: #ffd400; --keyfold-on-accent: #200040; --keyfold-text: #fff8e0; --keyfold-muted: #d9c2ff;
  --keyfold-ground: #1a0033; --keyfold-surface: #2e0a57; --keyfold-sunken: #41177a; --keyfold-line: #ff4fd8;
  --keyfold-edge: #ffd400; --keyfold-warn: #ffc46b; --keyfold-warn-soft: #4a2a00; --keyfold-bad: #ffb0b0;
  --keyfold-bad-soft: #570d24; --keyfold-radius: 0px; --keyfold-shadow: 6px 6px 0 #ff4fd8;
}
.themed *::part(button) { letter-spacing: 2px; }
.themed *::part(title) { font-style: italic; }`;

/** `pages` has, by path, the HTML inside <main>. `{url}` stands for the attributes that name the server. */
export async function startSite(pages, args = [], host = "127.0.0.1") {
  const folder = tempDir("site");
  symlinkSync(join(ROOT, "web/sdk/dist"), join(folder, "keyfold"));
  writeFileSync(join(folder, "host.js"), SCRIPT);
  writeFileSync(
    join(folder, "host.css"),
    `:root { color-scheme: light dark; font-family: sans-serif; }${THEME}`,
  );

  const proxy = await startProxy();
  const policy = `default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self'; connect-src 'self' ${proxy.url}`;
  const site = await serveFolder(folder, { "content-security-policy": policy });
  // Passkeys need a name.
  site.url = site.url.replace("127.0.0.1", host);
  const addresses = ["--public-url", proxy.url, "--allow-origin", site.url, "--app-url", site.url];
  const server = await startServer({
    database: "sqlite",
    args: [...addresses, "--log-level", "debug", ...args],
  });
  proxy.target = server;
  after(() => server.stop());

  for (const [path, content] of Object.entries(pages)) {
    const html = `<!doctype html><html lang="en"><meta charset="utf-8"><title>Acme</title>
      <meta name="viewport" content="width=device-width"><link rel="stylesheet" href="/host.css">
      <script type="module" src="/host.js"></script><header><h1>Acme</h1></header>
      <main>${content.replaceAll("{url}", `url="${proxy.url}" invite-url="/join-us"`)}</main>`;
    writeFileSync(join(folder, `${path}.html`), html);
  }
  return { site, server, proxy };
}

export function heard(page) {
  return page.evaluate(() => window.heard.splice(0));
}
