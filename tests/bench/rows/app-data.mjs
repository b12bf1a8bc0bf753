// files and rows: an app's own data under an account's keys.

import { readFileSync, writeFileSync } from "node:fs";
import { aside, atMost, faster, interleave, timesFaster } from "../measure.mjs";
import { signedIn } from "../opening.mjs";
import { Founded, person } from "../setup/keyfold.mjs";
import { onStage } from "../stage.mjs";

const [LARGE, SMALL] = [1 << 30, 100 << 20];

export function files() {
  return onStage(async ({ server, browser, inPage }) => {
    const { id, owner } = await Founded.by(server, await person(server));
    const withAccount = (use) =>
      inPage("files", async (sides) => {
        await sides.signIn({ url: server.url, login: owner.login, id });
        return use(sides);
      });
    const { keyfold, wormhole, bare } = await interleave(5, {
      keyfold: () => withAccount((sides) => sides.keyfold(LARGE)),
      wormhole: () => inPage("files", (sides) => sides.wormhole(LARGE)),
      bare: () => inPage("files", (sides) => sides.bare(LARGE)),
    });
    const peak =
      (size, way = "throughBoth") =>
      () =>
        withAccount((sides) => peakDuring(browser, () => sides[way](size)));
    const { large, small, double, bareLarge, bareSmall } = await interleave(5, {
      large: peak(LARGE),
      small: peak(SMALL),
      double: peak(2 * LARGE),
      bareLarge: peak(LARGE, "bareThroughBoth"),
      bareSmall: peak(SMALL, "bareThroughBoth"),
    });

    const parts = ["encrypt", "decrypt"].flatMap((way) => [
      { name: way, ...faster(1, keyfold[way], wormhole[way]), beside: "wormhole-crypto" },
      { name: way, ...atMost(1.5, keyfold[way], bare[way]), beside: "bare WebCrypto" },
    ]);
    parts.push({ name: "peak memory", ...aside(large.mb, small.mb, "MB"), beside: "a file of 100 MiB" });
    parts.push({
      name: "peak memory at 2 GiB",
      ...aside(double.mb, large.mb, "MB"),
      beside: "a file of 1 GiB",
    });
    parts.push({
      name: "bare WebCrypto's peak memory",
      ...aside(bareLarge.mb, bareSmall.mb, "MB"),
      beside: "100 MiB",
    });
    return [{ ...(parts.find(({ met }) => met === false) ?? parts[0]), name: "files", parts }];
  });
}

export function rows() {
  const count = 10_000;
  return onStage(async (stage) => {
    const { id, owner } = await Founded.by(stage.server, await person(stage.server));
    const team = await stage.inPage("localfirst", (peer) => peer.found({ members: 1 }));
    const side = (together) => () =>
      signedIn(stage, owner, (keyfold) => keyfold.decryptRows({ id, count, together }));
    const { many, single, peer } = await interleave(9, {
      many: side(true),
      single: side(false),
      peer: () => stage.inPage("localfirst", (peer) => peer.open(team).then(() => peer.decrypt(count))),
    });
    const parts = [{ name: "a call for each row", ...timesFaster(single.ms, peer.ms) }];
    return [{ name: "rows", ...faster(1, many.ms, peer.ms), beside: "@localfirst/auth decrypt", parts }];
  });
}

/** The most memory that any of the browser's renderers has resident while `work` runs. */
async function peakDuring(browser, work) {
  const session = await browser.newBrowserCDPSession();
  const { processInfo } = await session.send("SystemInfo.getProcessInfo");
  await session.detach();
  const folders = processInfo.filter(({ type }) => type === "renderer").map(({ id }) => `/proc/${id}`);
  // This sets the peak back, which signing in has raised.
  for (const folder of folders) writeFileSync(`${folder}/clear_refs`, "5");
  await work();
  const peaks = folders.map((folder) => readFileSync(`${folder}/status`, "utf8").match(/VmHWM:\s*(\d+)/)[1]);
  return { mb: (Math.max(...peaks) * 1024) / 1e6 };
}
