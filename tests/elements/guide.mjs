// docs/getting-started.md: its commands, its page, and the steps that it has the reader take.

import { copy, press, signUp } from "../browser/steps.mjs";
import { credentials } from "../support/people.mjs";
import { waitFor } from "../support/wait.mjs";
import { read } from "./adopter.mjs";

/**
 * Its blocks, with these addresses in place of the usual ports.
 * @param {string} origin
 * @param {string} serverUrl
 */
export function guideFor(origin, serverUrl) {
  const text = read("docs/getting-started.md")
    .replaceAll("http://localhost:5173", origin)
    .replace("http://127.0.0.1:8080", serverUrl);
  const [setUp, html, showPage] = [...text.matchAll(/```\w+\n(.*?)```/gs)].map(([, code]) => code);
  return { setUp, html, showPage };
}

/**
 * @param {(url: string) => Promise<import("playwright-core").Page>} visit
 * @param {string} origin
 */
export async function shareTheNote(visit, origin) {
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
}
