// Playwright loads this as an ES module or as CommonJS, as the project's package.json says.

import { test as base, expect } from "@playwright/test";
import { startServer, type TestServer } from "keyfold/testing";

const APP = process.env.APP_URL as string;

const test = base.extend<object, { server: TestServer }>({
  server: [
    // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
    async ({}, use) => {
      const server = await startServer({ appUrl: APP });
      await use(server);
      await server.stop();
    },
    { scope: "worker" },
  ],
});

test("Ann signs in through a page on another origin, and finds her note", async ({ page, server }) => {
  expect(typeof require).toBe(process.env.PACKAGE_TYPE === "commonjs" ? "function" : "undefined");
  const ann = await server.user("ann@example.com");
  await (await ann.createAccount({ name: "Home" })).put("note", "Buy bread");

  await page.goto(`${APP}/?server=${server.url}`);
  await page.getByLabel("Email address").fill(ann.login.email);
  await page.getByLabel("Password", { exact: true }).fill(ann.login.password);
  await page.getByRole("button", { name: "Sign in", exact: true }).click();
  await expect(page.getByLabel("Our note")).toHaveValue("Buy bread");
});
