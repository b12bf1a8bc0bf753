// Mail servers that take their time, for which these tests really wait.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { startSmtp } from "../support/smtp.mjs";
import { waitFor } from "../support/wait.mjs";
import { count } from "./requests.mjs";
import { sender } from "./sender.mjs";

describe("a mail server that", { concurrency: true }, () => {
  test("greets after 12 seconds gets the mail at the first try", async () => {
    const smtp = Object.assign(await startSmtp(), { greet: () => sleep(12_000) });
    const { server, mail, delivery } = await sender(smtp);
    await delivery(await mail("bob@example.com"), "sent");
    assert.equal(smtp.mails.length, 1);
    assert.doesNotMatch(server.log(), /not delivered/);
  });

  test("gives its last reply after 45 seconds gets each mail once, and no other waits for those", async () => {
    const smtp = await startSmtp();
    const [slow, answered] = [[1, 2, 3, 4, 5].map((number) => `slow${number}@example.com`), []];
    smtp.accept = async ({ to }) => {
      if (slow.includes(to)) await sleep(45_000);
      answered.push(to);
    };
    const { server, mail, delivery } = await sender(smtp);
    for (const address of slow) await mail(address);
    await delivery(await mail("quick@example.com"), "sent");
    assert.deepEqual(answered, ["quick@example.com"]);

    await waitFor(() => answered.length > slow.length, "the slow replies");
    await waitFor(async () => (await count(server, "mail")) === 0, "the queue to empty");
    assert.deepEqual(smtp.mails.map(({ to }) => to).sort(), ["quick@example.com", ...slow]);
  });
});
