// The machine's own Chromium, driven by Playwright.

import { chromium } from "playwright-core";
import { findProgram } from "./system.mjs";
import { PATIENCE_MS } from "./wait.mjs";

export const PHONE = { width: 390, height: 844 };
export const DESKTOP = { width: 1280, height: 800 };

/** Chromium draws its address bar's menus as web pages, which costs each new profile over a second of processor time. */
const ADDRESS_BAR = ["WebUIOmniboxPopup", "WebUIOmniboxAimPopup"];
/** Chromium heeds only the last list, so ours must repeat those of Playwright's that apply here. */
const AS_IN_PLAYWRIGHT = [
  "AimEnabled",
  "AvoidCorsURLLoaderRestartOnRedirect",
  "AvoidUnnecessaryBeforeUnloadCheckSync",
  "DestroyProfileOnBrowserClose",
  "HttpsFirstBalancedModeAutoEnable",
  "HttpsUpgrades",
  "LensOverlay",
  "MediaRouter",
  "NetworkTimeServiceQuerying",
  "OptimizationHints",
  "PaintHolding",
  "PreconnectToSearch",
  "SuppressFullscreenFromUnfocusedView",
  "ThirdPartyStoragePartitioning",
];

const QUIET = [
  `--disable-features=${[...ADDRESS_BAR, ...AS_IN_PLAYWRIGHT]}`,
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

/** Playwright's launch options, for `chromium.launchPersistentContext` too. */
export function launchOptions({ args = [], ...rest } = {}) {
  const executablePath =
    process.env.KEYFOLD_CHROMIUM ?? findProgram("chromium", "chromium-browser", "google-chrome");
  return { executablePath, args: [...QUIET, ...args], timeout: PATIENCE_MS, ...rest };
}

/** The headless shell draws pages as Chromium does, for less. A test of what a profile keeps on disk needs the whole. */
export function launchBrowser(options) {
  const shell = process.env.KEYFOLD_HEADLESS_SHELL;
  return chromium.launch(launchOptions({ ...(shell && { executablePath: shell }), ...options }));
}

/**
 * A page in a browser profile of its own; `options` are those of `newContext`. Its `problems` collects
 * uncaught exceptions and Content-Security-Policy violations.
 */
export async function newPage(browser, options = {}) {
  const context = await browser.newContext({ viewport: DESKTOP, locale: "en-US", ...options });
  context.setDefaultTimeout(PATIENCE_MS / 2);
  const page = await context.newPage();
  page.problems = [];
  page.on("pageerror", (error) => page.problems.push(error.message));
  page.on("console", (message) => {
    if (/Content.Security.Policy/i.test(message.text())) page.problems.push(message.text());
  });
  return page;
}
