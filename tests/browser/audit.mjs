// What every screen must pass, wherever a test comes upon it.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { DESKTOP, PHONE } from "../support/browser.mjs";

const AXE = readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");

const NARROW = { width: 320, height: 640 };

/** A folder for a picture of each look. */
const SCREENSHOTS = process.env.KEYFOLD_SCREENSHOTS;
const EVERY_LOOK = Boolean(SCREENSHOTS || process.env.KEYFOLD_TEST_ALL);

/**
 * No axe violation, nothing wider than a phone, no exception and no CSP violation so far. `cargo xtask test --all`
 * also looks at the screen on the narrowest phone, on a desktop and in the dark.
 */
export async function audit(page, name, { dark = true } = {}) {
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(AXE);
  const viewport = page.viewportSize();
  const check = async (look, size, options) => {
    await page.setViewportSize(size);
    const found = await page.evaluate(findFaults, options);
    if (SCREENSHOTS) await page.screenshot({ path: join(SCREENSHOTS, `${name}.${look}.png`) });
    assert.deepEqual(found, [], `${name}, ${look}`);
  };

  await check("phone", PHONE, {});
  if (EVERY_LOOK) await check("narrow", NARROW, {});
  if (EVERY_LOOK) await check("desktop", DESKTOP, {});
  if (EVERY_LOOK && dark) {
    await page.emulateMedia({ colorScheme: "dark" });
    // The markup is the same, so only the rules that depend on colour run again.
    await check("dark", PHONE, { runOnly: ["color-contrast", "link-in-text-block"] });
    await page.emulateMedia({ colorScheme: "light" });
  }
  await page.setViewportSize(viewport);
  assert.deepEqual(page.problems, [], name);
}

/** Runs in the page. */
async function findFaults(options) {
  const { violations } = await axe.run({ ...options, preload: false, resultTypes: ["violations"] });
  const roots = [
    document,
    ...[...document.querySelectorAll("*")].flatMap(({ shadowRoot }) => shadowRoot ?? []),
  ];
  const boxes = [
    document.documentElement,
    ...roots.flatMap((root) => [...root.querySelectorAll("dialog[open]")]),
  ];
  return [
    ...violations.map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`),
    ...boxes.filter((box) => box.scrollWidth > box.clientWidth).map((box) => `${box.tagName} is too wide`),
  ];
}
