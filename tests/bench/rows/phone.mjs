// From an invitation's link to the ledger, in the web app, for a newcomer with a slow phone and an empty cache.

import assert from "node:assert/strict";
import { newPage, PHONE } from "../../support/browser.mjs";
import { aside, atMost, interleave } from "../measure.mjs";
import { batches } from "../records.mjs";
import { Founded, person } from "../setup/keyfold.mjs";
import { onStage } from "../stage.mjs";

const RECORDS = 500;
const SLOWDOWN = 4;
/** For one extra line. The row itself sends the form as soon as it can. */
const TYPING_MS = 3_000;
const NETWORK = { offline: false, latency: 150, downloadThroughput: 1.6e6 / 8, uploadThroughput: 750e3 / 8 };
const [FORM, LEDGER] = ['input[name="password"]', ".transactions li"];

export function linkToLedger() {
  return onStage(async ({ server, browser }) => {
    const account = await Founded.by(server, await person(server));
    account.write(batches(RECORDS, 1));
    let newcomers = 0;
    const typingFor = (milliseconds) => async () => {
      const { link, invite } = account.invitation();
      await invite();
      const sample = await arrive(browser, link, `newcomer${newcomers++}@example.com`, milliseconds);
      account.catchUp();
      return sample;
    };
    const { phone, typed } = await interleave(5, { phone: typingFor(0), typed: typingFor(TYPING_MS) });
    const { afterSending, argon2id, invitation, invitationBytes, waiting, lastFile, ...steps } = phone;
    const parts = Object.entries(steps).map(([name, keyfold]) => ({ name, keyfold, unit: "ms" }));
    parts.at(-1).unit = "kB";
    const floor = { name: "Argon2id and waiting for answers alone", ...aside(argon2id + waiting, argon2id) };
    const afterTyping = {
      name: `after ${TYPING_MS} ms of typing`,
      ...aside(typed.afterSending, typed.argon2id),
    };
    const onTheWire = (1000 * invitationBytes) / NETWORK.downloadThroughput;
    const bytes = { name: "downloaded by then", keyfold: invitationBytes / 1000, unit: "kB" };
    return [
      {
        name: "phone",
        ...atMost(2.75, afterSending, argon2id),
        beside: "its own Argon2id step",
        parts: [floor, afterTyping, ...parts],
      },
      {
        name: "phone-invitation",
        ...aside(invitation, onTheWire),
        beside: "its bytes on that link",
        parts: [bytes, { name: "until the last of them has come", ...aside(lastFile, onTheWire) }],
      },
    ];
  });
}

async function arrive(browser, link, email, typingMs) {
  const page = await newPage(browser, { viewport: PHONE, isMobile: true, hasTouch: true });
  try {
    const devtools = await page.context().newCDPSession(page);
    await devtools.send("Network.enable");
    await devtools.send("Network.emulateNetworkConditions", NETWORK);
    await devtools.send("Emulation.setCPUThrottlingRate", { rate: SLOWDOWN });
    await page.addInitScript(watch, [FORM, LEDGER]);

    await page.goto(link, { waitUntil: "commit" });
    await page.evaluate((selector) => globalThis.shown[selector], FORM);
    for (const [name, value] of Object.entries({
      name: "Newcomer",
      email,
      password: "plum violin harbour",
    })) {
      await page.fill(`input[name="${name}"]`, value);
    }
    await page.waitForTimeout(typingMs);
    await page.press(FORM, "Enter");
    const moments = await page.evaluate(timeline, [FORM, LEDGER]);
    assert.equal(await page.locator(LEDGER).first().getAttribute("aria-setsize"), String(RECORDS));
    assert.deepEqual(page.problems, []);
    return stages(moments);
  } finally {
    await page.context().close();
  }
}

/** In the page: notes when the form is sent, and when each selector has first been drawn. */
function watch(selectors) {
  // Chromium slows down only the page's own thread. With no workers, the SDK runs Argon2id there.
  globalThis.Worker = undefined;
  addEventListener("submit", ({ timeStamp }) => Object.assign(globalThis, { submitted: timeStamp }), true);
  const drawn = (selector) =>
    new Promise((resolve, reject) => {
      setTimeout(() => reject(new Error(`${selector} was never drawn`)), 60_000);
      const observer = new MutationObserver(() => {
        if (!document.querySelector(selector)) return;
        observer.disconnect();
        requestAnimationFrame(() => setTimeout(() => resolve(performance.now())));
      });
      observer.observe(document, { childList: true, subtree: true });
    });
  globalThis.shown = Object.fromEntries(selectors.map((selector) => [selector, drawn(selector)]));
}

/** In the page. */
async function timeline(selectors) {
  const [form, ledger] = await Promise.all(selectors.map((selector) => globalThis.shown[selector]));
  const loads = ["navigation", "resource"].flatMap((type) => performance.getEntriesByType(type));
  return { form, ledger, submitted: globalThis.submitted, loads: loads.map((load) => load.toJSON()) };
}

function stages({ form, submitted, ledger, loads }) {
  const first = (pattern) => loads.find(({ name }) => pattern.test(name)) ?? assert.fail(`No ${pattern}`);
  const [html, preview] = [loads[0], first(/\/invitations\/preview$/)];
  const files = loads.filter(({ name }) => /\/assets\//.test(name));
  const lastFile = Math.max(
    ...files.map(({ responseEnd }) => responseEnd).filter((end) => end <= preview.startTime),
  );
  const [registration, user] = [first(/\/registrations$/), first(/\/users$/)];
  const [accept, sync] = [first(/\/invitations\/accept$/), first(/\/sync\?/)];
  const bytesOf = (some) => some.reduce((sum, { transferSize }) => sum + transferSize, 0);
  return {
    afterSending: ledger - submitted,
    argon2id: user.startTime - registration.responseEnd,
    waiting: [registration, user, accept, sync].reduce((sum, { duration }) => sum + duration, 0),
    invitation: form,
    lastFile,
    invitationBytes: bytesOf(loads.filter(({ responseEnd }) => responseEnd <= form)),
    "link to ledger, without typing": form + ledger - submitted,
    "the page": html.responseEnd,
    "scripts, styles and the small wasm module": lastFile - html.responseEnd,
    "fetching and drawing the invitation": form - lastFile,
    "checking it again, starting the sign-up": registration.responseEnd - submitted,
    "Argon2id and the new keys": user.startTime - registration.responseEnd,
    "storing the user and accepting": accept.responseEnd - user.startTime,
    "fetching the log and the keys": sync.responseEnd - accept.responseEnd,
    "verifying, decrypting and drawing": ledger - sync.responseEnd,
    downloaded: bytesOf(loads) / 1000,
  };
}
