// Walks every dialog that a page's buttons open, whatever it is for.

import assert from "node:assert/strict";

export const TYPED = "typed@example.com";
export const openDialog = (page) => page.locator("dialog[open]").last();

/** Calls `use(name, opener)` for each kind of button on the page that opens a dialog, with none open. Gives their names. */
export async function eachDialog(page, use) {
  const unfold = () =>
    page.locator("details").evaluateAll((all) => all.map((each) => each.setAttribute("open", "")));
  const openers = page.locator("[aria-haspopup=dialog]").filter({ visible: true });
  await unfold();
  const names = [...new Set((await openers.allTextContents()).map((name) => name.trim()))];
  for (const name of names) {
    await unfold();
    // By its words, since advice that loads late brings buttons of its own.
    const words = new RegExp(`^\\s*${name.replace(/[^\w ]/g, ".")}\\s*$`);
    await use(name, openers.filter({ hasText: words }).first());
    assert.equal(await page.locator("dialog[open]").count(), 0, `${name} is still open`);
  }
  return names;
}

/** Fills the open dialog so that it can be sent. Gives the fields that hold text which is no secret. */
export async function complete(page, password) {
  const dialog = openDialog(page);
  await dialog.waitFor();
  await dialog.locator(".loading").waitFor({ state: "detached" });
  for (const select of await dialog.locator("select[name]").filter({ visible: true }).all())
    await select.selectOption({ index: Math.min(1, (await select.locator("option").count()) - 1) });
  const texts = [];
  const fields = dialog.locator("input, textarea").or(page.locator(".keyfold-fields input"));
  for (const field of await fields.filter({ visible: true }).all()) {
    const { type, required, autocomplete, inputMode, readOnly } = await field.evaluate(
      ({ type, required, autocomplete, inputMode, readOnly }) => ({
        type,
        required,
        autocomplete,
        inputMode,
        readOnly,
      }),
    );
    if (type === "checkbox" && required) await field.check();
    else if (type === "file")
      await field.setInputFiles({ name: "a.json", mimeType: "application/json", buffer: BACKUP });
    else if (type === "password")
      await field.fill(autocomplete === "new-password" ? "quite another one here" : password);
    else if (autocomplete === "one-time-code") await field.fill("123456");
    else if (/^text/.test(type) && !readOnly) {
      const text = inputMode === "decimal" ? "12" : TYPED;
      await field.fill(text);
      texts.push([field, text]);
    }
  }
  return texts;
}

const BACKUP = Buffer.from(
  JSON.stringify({
    name: "Old",
    records: [
      { id: "settings", value: { currency: "USD", digits: 2 } },
      { id: "a", value: { payee: "A", cents: 1, date: "2025-01-02" } },
    ],
  }),
);
