// Mail servers as operators really have them: rationed, self-signed or particular about logins.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { selfSigned } from "../support/certificate.mjs";
import { startSmtp } from "../support/smtp.mjs";
import { tempDir } from "../support/system.mjs";
import { fileOf, keyfold } from "./requests.mjs";
import { sender } from "./sender.mjs";
import "../support/quick-passwords.mjs";

/** What `keyfold check` says of sending one mail with these settings. */
async function trial(args, env) {
  const words = ["check", "--listen", "127.0.0.1:0", "--data-dir", tempDir(), "--mail-to", "ops@example.com"];
  return (await keyfold([...words, ...args], env)).output.match(/^\w+ +mail .*/m)[0];
}

describe("a mail server that", { concurrency: true }, () => {
  test("has run out of quota is tried again, but not one that knows no such person", async () => {
    const smtp = await startSmtp();
    const { mail, delivery } = await sender(smtp);
    for (const reply of [
      "550 5.4.5 Daily user sending quota exceeded",
      "554 5.2.0 STOREDRV.Submission.Exception:SubmissionQuotaExceededException",
      "553 User has exceeded the hourly limit",
    ]) {
      smtp.refuse = () => reply;
      const invite = await mail(`guest${reply.slice(0, 3)}@example.com`);
      assert.match((await delivery(invite, "retrying")).detail, /quota or sending limit/);
      smtp.refuse = undefined;
      await delivery(invite, "sent");
    }
    smtp.refuse = () => "550 5.1.1 No such user";
    await delivery(await mail("daily.quota@example.com"), "failed");
    smtp.refuse = () => "552 5.3.4 Message size exceeds fixed limit";
    await delivery(await mail("large@example.com"), "failed");
    smtp.refuse = () => "553 5.7.1 Sender address rejected: not owned by user";
    assert.match((await delivery(await mail("other@example.com"), "failed")).detail, /--mail-from/);
  });

  test("offers only XOAUTH2 is named as the cause", async () => {
    const smtp = await startSmtp({ security: "implicit", authMethods: ["XOAUTH2"] });
    assert.match(await trial(smtp.args), /^FAIL.*only XOAUTH2/);
  });

  for (const security of ["implicit", "starttls"]) {
    test(`signs its own certificate is trusted for exactly that one, with ${security}`, async () => {
      const keys = selfSigned();
      const smtp = await startSmtp({ security, keys });
      const trusting = ({ certFile }) => trial(["--smtp-url", smtp.url, "--extra-ca", certFile]);
      assert.match(await trusting(selfSigned()), /^FAIL.*certificate is not trusted/);
      assert.deepEqual([smtp.logins, smtp.mails], [0, []]);
      assert.match(await trusting(keys), /^ok/);
      assert.equal((await smtp.next("ops@example.com")).secure, true);
    });
  }

  test("has an awkward password gets it as it is, or the cause is named", async () => {
    const at = async (password) => {
      const smtp = await startSmtp({ security: "implicit", password });
      return (login) => [
        "--smtp-url",
        `smtps://keyfold@example.com${login}@127.0.0.1:${smtp.port}`,
        ...smtp.trust,
      ];
    };
    assert.match(await trial((await at("a#b/c?d@e%41"))(":a#b/c?d@e%41")), /^ok/);
    const url = await at("x%41y");
    assert.match(await trial(url(":x%41y")), /^FAIL.*% and two hex digits.*--smtp-password/);
    assert.match(await trial(url(":x%2541y")), /^ok/);
    assert.match(await trial(url(""), { KEYFOLD_SMTP_PASSWORD: "x%41y" }), /^ok/);
    assert.match(await trial(url(":old"), { KEYFOLD_SMTP_PASSWORD_FILE: fileOf("x%41y\r\n") }), /^ok/);
  });
});
