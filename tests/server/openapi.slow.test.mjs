import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { person } from "../support/people.mjs";
import { runProgram } from "../support/program.mjs";
import { startServer } from "../support/server.mjs";
import { findSchemathesis, tempDir } from "../support/system.mjs";
import { call, tap } from "./requests.mjs";

const EXAMPLES = process.env.KEYFOLD_FUZZ_EXAMPLES ?? "8";
const CHECKS = [
  "not_a_server_error",
  "status_code_conformance",
  "content_type_conformance",
  "response_headers_conformance",
  "response_schema_conformance",
  "negative_data_rejection",
  "ignored_auth",
  "unsupported_method",
];

test("schemathesis finds no server error, and no answer that the document does not allow", async () => {
  const [server, wire] = [await startServer(), tap()];
  const account = await (await person(server, "Ann", wire)).createAccount({ name: "Home" });
  await account.put("t1", 450);
  const invite = await account.invite({ email: "bob@example.com", sendEmail: true });
  const { authorization } = wire.last("POST /accounts").headers;

  // With real ids, requests get past the check of membership. Ending this sign-in would spoil the rest. The
  // stream of events would never end, and is left out.
  const folder = tempDir();
  const settings = `
    [[operations]]
    include-path-regex = "^/accounts/"
    parameters = { "path.id" = "${account.id}", "path.invitation" = "${invite.id}" }
    [[operations]]
    include-path = "/me/events"
    enabled = false
    [[operations]]
    include-path-regex = "^/me/sessions/"
    parameters = { "path.id" = "${"0".repeat(64)}" }`;
  writeFileSync(join(folder, "schemathesis.toml"), settings);

  const api = `${server.url}/api/v1`;
  const command = [findSchemathesis(), "run", `${api}/openapi.json`, "--url", api, "--checks", CHECKS.join()];
  command.push("--header", `Authorization: ${authorization}`, "--max-redirects", "0", "--no-color");
  command.push("--phases", "coverage,fuzzing", "--max-examples", EXAMPLES, "--seed", "1");
  const output = await runProgram(command, { cwd: folder, env: { NO_PROXY: "127.0.0.1" } });

  const { paths } = await call(server, "GET /openapi.json");
  assert.match(output, new RegExp(`Tested: ${Object.values(paths).flatMap(Object.keys).length - 1}\\b`));
  assert.equal((await call(server, "GET /me", undefined, { authorization })).status, 200);
  assert.doesNotMatch(server.log(), /"ERROR"|panicked/);
});
