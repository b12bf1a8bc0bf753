// Stands in for your back end. It needs no Keyfold code, and holds nothing that opens an account.

import { createHash, randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";

const WEEK_MS = 7 * 24 * 3600 * 1000;

export async function startBackEnd() {
  const accounts = new Map();
  const invitations = new Map();

  const routes = {
    "/accounts"({ note }) {
      const accountId = randomUUID();
      accounts.set(accountId, note);
      return { accountId };
    },
    // Yours first checks that the signed-in caller may invite to this account.
    "/invitations"({ accountId, lookupHash, blob }) {
      invitations.set(lookupHash, { accountId, blob, expiresAt: Date.now() + WEEK_MS });
      return {};
    },
    // Yours does this in one transaction, which also makes the caller a member.
    "/invitations/accept"({ lookup }) {
      const lookupHash = createHash("sha256").update(lookup, "base64url").digest("hex");
      const invitation = invitations.get(lookupHash);
      invitations.delete(lookupHash);
      if (!invitation || invitation.expiresAt < Date.now())
        throw new Error("It is used, expired or unknown.");
      return { ...invitation, note: accounts.get(invitation.accountId) };
    },
  };

  const server = createServer(async (request, response) => {
    try {
      response.end(JSON.stringify(routes[request.url](await json(request))));
    } catch (error) {
      response.writeHead(400).end(error.message);
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${server.address().port}`, close: () => server.close() };
}
