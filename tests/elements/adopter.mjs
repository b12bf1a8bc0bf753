// An adopter's project outside the checkout, with the package installed from its tarball.

import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { tarball, tool } from "../package/project.mjs";
import { runProgram, startProgram } from "../support/program.mjs";
import { startServer } from "../support/server.mjs";
import { ROOT, reservePort, tempDir } from "../support/system.mjs";

export const VITE = [process.execPath, tool("vite/bin/vite.js")];

/**
 * `from` is a folder of the checkout to copy, and `files` are added to it. `linked` packages are the checkout's own,
 * and `installed` ones come from the registry.
 */
export async function adopt({ from, files = {}, linked = [], installed = [] }) {
  const folder = tempDir("adopter");
  const isSource = (path) => !/node_modules|dist$|data$/.test(path.slice(ROOT.length));
  if (from) cpSync(join(ROOT, from), folder, { recursive: true, filter: isSource });
  for (const [path, text] of Object.entries({
    ...files,
    "package.json": '{ "private": true, "type": "module" }',
  })) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
  const packages = [await tarball(), ...(installed.length > 0 ? installed : ["--offline"])];
  await runProgram(["npm", "install", "--no-audit", "--no-fund", ...packages], { cwd: folder });
  for (const name of linked) {
    mkdirSync(dirname(join(folder, "node_modules", name)), { recursive: true });
    symlinkSync(tool(name), join(folder, "node_modules", name));
  }
  return folder;
}

/** A Keyfold server that allows a site at a port of its own. */
export async function serverForSite(t, ...args) {
  const port = await reservePort();
  const origin = `http://127.0.0.1:${port}`;
  const server = await startServer({ args: ["--allow-origin", origin, ...args] });
  t.after(() => server.stop());
  return { server, port, origin };
}

/** Runs a web server's command until the test ends. */
export async function serveWith(t, command, port, options) {
  const host = command.includes("start") ? "--hostname" : "--host";
  const program = startProgram([...command, host, "127.0.0.1", "--port", port], options);
  t.after(() => program.stop());
  await program.printed(/http:\/\/127\.0\.0\.1:\d+/);
}

export function read(path) {
  return readFileSync(join(ROOT, path), "utf8");
}
