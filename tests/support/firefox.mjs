// The machine's Firefox, by WebDriver, since Playwright drives only a build of its own.

import { startProgram } from "./program.mjs";
import { findProgram, reservePort } from "./system.mjs";
import { waitFor } from "./wait.mjs";

/** Runs in the page: the first shown element that matches, in shadow roots too. An open dialog covers the rest. */
function find(selector, text, exact) {
  const all = [];
  const walk = (node) => {
    all.push(node);
    for (const child of node.assignedElements?.() ?? (node.shadowRoot ?? node).children) walk(child);
  };
  walk(document.body);
  const dialog = all.findLast((node) => node.matches("dialog[open]"));
  if (dialog && exact) {
    all.length = 0;
    walk(dialog);
  }
  const wordsOf = (node) => (node.labels?.[0] ?? node).textContent.replace(/\s+/g, " ").trim();
  const fits = (node) => (exact ? wordsOf(node) === text : wordsOf(node).includes(text));
  return all.find((node) => node.matches(selector) && node.checkVisibility() && fits(node)) ?? null;
}

/** A new profile at `url`, with the steps of `notes-story.mjs`. It is closed after the test. */
export async function visitInFirefox(t, url) {
  const [port, socketPort] = [await reservePort(), await reservePort()];
  const driver = startProgram([
    process.env.KEYFOLD_GECKODRIVER ?? findProgram("geckodriver"),
    "--port",
    port,
    "--websocket-port",
    socketPort,
  ]);
  await driver.printed(/Listening/);
  let base = `http://127.0.0.1:${port}/session`;
  const call = async (path, body = {}, method = "POST") => {
    const { value } = await (
      await fetch(base + path, {
        method,
        headers: { "content-type": "application/json" },
        body: JSON.stringify(body),
      })
    ).json();
    if (value?.error) throw new Error(`${value.error}: ${value.message}`);
    return value;
  };
  const { sessionId } = await call("", {
    capabilities: { alwaysMatch: { "moz:firefoxOptions": { args: ["-headless"] } } },
  });
  base += `/${sessionId}`;
  t.after(() => call("", {}, "DELETE").finally(() => driver.stop()));
  await call("/url", { url });

  const run = (script, ...args) => call("/execute/sync", { script, args });
  const look = (...args) => run(`return (${find})(...arguments)`, ...args);
  const wait = (...args) => waitFor(() => look(...args), args.join(" "));
  const act = async (element, action, body) => call(`/element/${Object.values(element)[0]}/${action}`, body);
  return {
    async press(...names) {
      for (const name of names) await act(await wait("button", name, true), "click");
    },
    async fill(values) {
      for (const [label, text] of Object.entries(values))
        await act(await wait("input, textarea", label, true), "value", { text });
    },
    see: (text) => wait("*", text, false),
    gone: (text) => waitFor(async () => !(await look("*", text, false)), `"${text}" to go`),
    textOf: async (selector) => run("return arguments[0].textContent", await wait(selector, "", false)),
    unfold: async (text) => act(await wait("summary", text, false), "click"),
  };
}
