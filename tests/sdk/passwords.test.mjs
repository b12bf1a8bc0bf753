// Which passwords may be chosen, in each call that sets one.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";
import { checkPassword } from "keyfold";
import { AccountKey, unwrapWithPassword, wrapWithPassword } from "keyfold/crypto";
import { credentials, newDevice, person, visitor } from "../support/people.mjs";
import { startJwtIssuer } from "../support/provider.mjs";
import { startProxy } from "../support/proxy.mjs";
import { household, neighbourhood, refused } from "./household.mjs";
import "../support/quick-passwords.mjs";

const require = createRequire(import.meta.url);
const issuer = await startJwtIssuer();
const { server, ann } = await neighbourhood({ args: issuer.args });
const proxy = await startProxy(server);

const isRefused = (password) =>
  checkPassword(password).then(
    () => false,
    ({ code }) => code === "weak_password",
  );
async function accepted(passwords) {
  const found = [];
  for (const password of passwords) if (!(await isRefused(password))) found.push(password);
  return found;
}

test("each of the library's common passwords is refused, also in capitals and with space around it", async () => {
  const list = JSON.parse(readFileSync(require.resolve("@zxcvbn-ts/language-common/src/passwords.json")));
  const common = list.filter(({ length }) => length >= 8);
  assert.equal(common.length, 17_950);
  assert.deepEqual(await accepted(common), []);
  assert.deepEqual(await accepted(common.map((password) => ` ${password.toUpperCase()}\n`)), []);
});

test("so are their other forms, and the patterns that the list leaves out", async () => {
  const forms = [
    "ｐａｓｓｗｏｒｄ",
    "𝐩𝐚𝐬𝐬𝐰𝐨𝐫𝐝",
    "pass\u00adword",
    "\u200bpassword\u00a0",
    "pässword",
    "pa\u0308ssword",
  ];
  const dressed = ["ADMİNİSTRATOR", "P@ssw0rd!", "Lamborghini1", "l4mb0rgh1n1", "Administrator123!"];
  const patterns = [
    "00000000",
    "aaaaaaaaaaaa",
    "12341234",
    "abcdefgh",
    "987654321",
    " ".repeat(8),
    " abcdef ",
  ];
  assert.deepEqual(await accepted([...forms, ...dressed, ...patterns]), []);
});

test("a password that only contains a common one is fine, and a short one is refused as before", async () => {
  for (const password of [
    "a new password",
    "password lantern",
    "kq7vz0xw",
    "紫の象が静かに踊る夜",
    "x".repeat(500),
  ])
    await checkPassword(password);
  await refused(checkPassword("123456"), "invalid_request", /at least 8/);
  await refused(checkPassword(12345678), "invalid_request", /must be a string/);
});

test("the CommonJS build and `keyfold/crypto` have the same rule", async () => {
  await assert.rejects(require("keyfold").checkPassword("lamborghini"), { code: "weak_password" });
  for (const password of ["lamborghini", "123456"])
    await refused(wrapWithPassword(AccountKey.generate(), password, "key"), "weak_password");
});

test("every call that sets a password refuses a common one before it sends anything", async () => {
  const password = "Lamborghini";
  const { link: invite } = await (await household(ann))[0].invite();
  const eve = await person(server, "Eve", { url: proxy.url });
  const [stranger, vouched] = [await visitor(proxy), await visitor(proxy)];
  await vouched.presentJwt(await issuer.sign({ sub: "pat", email: "pat@example.com" }));
  await eve.requestReset(eve.login.email);
  const link = await server.outbox.link(eve.login.email, "/reset#");
  const { recoveryKey, password: currentPassword } = eve.login;
  const [newcomer, newPassword] = [{ ...credentials("Fay"), password }, password];

  const before = proxy.exchanges.length;
  for (const call of [
    () => stranger.signUp(newcomer),
    () => stranger.signUpAndJoin({ ...newcomer, invite }),
    () => vouched.unlock({ passphrase: password }),
    () => eve.changePassword({ currentPassword, newPassword }),
    () => stranger.recover({ recoveryKey, newPassword }),
    () => stranger.resetIdentity({ link, newPassword }),
    () => eve.secureIdentity({ password: currentPassword, newPassword }),
    () => stranger.secureIdentity({ recoveryKey, newPassword }),
  ]) {
    const error = await refused(call(), "weak_password", /Choose another/);
    assert.doesNotMatch(error.stack, /lamborghini/i);
  }
  assert.deepEqual(proxy.exchanges.slice(before), []);
});

test("a common password from before the rule unwraps, signs in, confirms, secures and can be changed", async (t) => {
  const password = "lamborghini";
  // As an earlier release: its list has nothing.
  const { has } = Set.prototype;
  const earlier = t.mock.method(Set.prototype, "has", function (value) {
    return value !== password && has.call(this, value);
  });
  const { login } = await person(server, "Gus", { password });
  const blob = await wrapWithPassword(AccountKey.generate(), password, "key");
  earlier.mock.restore();
  assert.ok(await isRefused(password));

  await unwrapWithPassword(blob, password, "key");
  const gus = await newDevice(server, { login });
  await gus.confirmIdentity({ password });
  await gus.secureIdentity({ password });
  await refused(gus.secureIdentity({ password, newPassword: password }), "weak_password");
  await gus.changePassword({ currentPassword: password, newPassword: "quince oboe lighthouse" });
});
