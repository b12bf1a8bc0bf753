// Driving a browser by WebDriver, since Playwright drives Firefox and WebKit only in builds of its own.

import { PATIENCE_MS, waitFor } from "./wait.mjs";

const ENTER = "\ue007";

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
  const fits = (node) =>
    exact ? [wordsOf(node), node.ariaLabel].includes(text) : wordsOf(node).includes(text);
  return all.find((node) => node.matches(selector) && node.checkVisibility() && fits(node)) ?? null;
}

/** A new profile of the driver on `port`, with the steps of `notes-story.mjs` and those of a browser's own buttons. */
export async function startSession(port, capabilities) {
  let base = `http://127.0.0.1:${port}/session`;
  const call = async (path, body = {}, method = "POST") => {
    const { value } = await (
      await fetch(base + path, {
        method,
        headers: { "content-type": "application/json" },
        body: method === "GET" ? undefined : JSON.stringify(body),
      })
    ).json();
    if (value?.error) throw new Error(`${value.error}: ${value.message}`);
    return value;
  };
  base += `/${(await call("", { capabilities: { alwaysMatch: capabilities } })).sessionId}`;

  const evaluate = (work, ...args) =>
    call("/execute/sync", { script: `return (${work})(...arguments)`, args });
  const look = (...args) => evaluate(find, ...args);
  const wait = (...args) =>
    waitFor(() => look(...args), args.join(" "), PATIENCE_MS / 2).catch(async (cause) => {
      throw new Error(`No "${args[1]}" in:\n${await evaluate(() => document.body.textContent)}`, { cause });
    });
  const act = async (element, action, body) => call(`/element/${Object.values(element)[0]}/${action}`, body);
  return {
    evaluate,
    goto: (url) => call("/url", { url }),
    reload: () => call("/refresh"),
    back: () => call("/back"),
    tab: () => call("/window", undefined, "GET"),
    newTab: async () => (await call("/window/new", { type: "tab" })).handle,
    switchTo: (handle) => call("/window", { handle }),
    closeTab: () => call("/window", {}, "DELETE"),
    close: () => call("", {}, "DELETE"),
    /** By the keyboard, since the app takes a quick second click on the same spot for a double tap. */
    async press(...names) {
      for (const name of names) await act(await wait("button, a", name, true), "value", { text: ENTER });
    },
    async fill(values) {
      for (const [label, text] of Object.entries(values))
        await act(await wait("input, textarea", label, true), "value", { text });
    },
    async see(...texts) {
      for (const text of texts) await wait("*", text, false);
    },
    gone: (text) => waitFor(async () => !(await look("*", text, false)), `"${text}" to go`),
    textOf: async (selector) => evaluate((node) => node.textContent, await wait(selector, "", false)),
    unfold: async (text) => act(await wait("summary", text, false), "click"),
  };
}
