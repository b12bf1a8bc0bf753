// Keyfold's server and better-auth behind one interface, with the same users:
// - `pid`, `stop()`
// - `listOfOne()` gives `{ url, headers, check() }`, for a signed-in read of one pending invitation
// - `account()` makes an account. Its `joins` each invite one user by address and accept, with the
//   client's work done; `members()` counts who is in.

import assert from "node:assert/strict";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { startProgram } from "../../support/program.mjs";
import { reservePort, tempDir } from "../../support/system.mjs";
import { many, prepare } from "./http.mjs";
import { api, crowd, Founded, startKeyfold } from "./keyfold.mjs";

const INVITEE = "invitee@example.com";

export async function keyfoldServer(joiners) {
  const server = await startKeyfold();
  const [owner, ...users] = await crowd(server, 1 + joiners);
  return {
    pid: server.pid,
    stop: () => server.stop(),
    async listOfOne() {
      const account = await Founded.by(server, owner);
      await account.invitation(INVITEE).invite();
      return listAt(`${server.url}/api/v1/accounts/${account.id}/invitations`, owner, (json) => json.items);
    },
    async account() {
      const account = await Founded.by(server, owner);
      const members = api(server, `GET /accounts/${account.id}/members`, undefined, owner);
      return {
        joins: users.map((user) => {
          const { invite, accept } = account.joining(user);
          return () => invite().then(accept);
        }),
        members: async () => (await members()).json.items.filter(({ status }) => status === "active").length,
      };
    },
  };
}

export async function betterAuthServer(joiners) {
  const port = await reservePort();
  const script = fileURLToPath(new URL("better-auth.mjs", import.meta.url));
  const command = [process.execPath, script, port, join(tempDir("better-auth"), "auth.db")];
  const program = startProgram(command, { env: { NODE_ENV: "production" } });
  const [, pid] = await program.printed(/Process (\d+) listens/);

  const origin = `http://127.0.0.1:${port}`;
  const base = `${origin}/api/auth/organization`;
  const post = (path, user, body) => prepare("POST", `${base}/${path}`, user.headers, body);
  const [owner, ...users] = await many(1 + joiners, async (number) => {
    const login = {
      name: `Person ${number}`,
      email: `person${number}@example.com`,
      password: "a passphrase",
    };
    const { headers } = await prepare("POST", `${origin}/api/auth/sign-up/email`, { origin }, login)();
    const cookie = headers["set-cookie"].map((line) => line.split(";")[0]).join("; ");
    return { email: login.email, headers: { origin, cookie } };
  });
  let slugs = 0;
  const found = async () =>
    (await post("create", owner, { name: "Household", slug: `h${++slugs}` })()).json.id;
  const inviting = (organizationId, email) =>
    post("invite-member", owner, { organizationId, email, role: "member" });

  return {
    pid,
    stop: () => program.stop(),
    async listOfOne() {
      const id = await found();
      await inviting(id, INVITEE)();
      return listAt(`${base}/list-invitations?organizationId=${id}`, owner, (json) => json);
    },
    async account() {
      const id = await found();
      const members = prepare("GET", `${base}/list-members?organizationId=${id}`, owner.headers);
      return {
        joins: users.map((user) => {
          const invite = inviting(id, user.email);
          return async () => post("accept-invitation", user, { invitationId: (await invite()).json.id })();
        }),
        members: async () => (await members()).json.members.length,
      };
    },
  };
}

function listAt(url, { headers }, rowsOf) {
  const check = async () => {
    const { json } = await prepare("GET", url, headers)();
    const rows = rowsOf(json).map(({ email, status }) => [email, status]);
    assert.deepEqual(rows, [[INVITEE, "pending"]]);
  };
  return { url, headers, check };
}
