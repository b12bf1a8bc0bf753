// The reader's own way to a server, from the OpenAPI document.

import * as reader from "./reader/index.mjs";

/** Calls `/api/v1<path>`, with POST if there is a `body`. That and the answer are JSON, or else bytes. */
export async function call(server, path, { token, body } = {}) {
  const isRaw = body instanceof Uint8Array;
  const asText = (_, value) => (value instanceof Uint8Array ? reader.toBase64url(value) : value);
  const response = await fetch(`${server.url}/api/v1${path}`, {
    method: body ? "POST" : "GET",
    // The reader holds up the event loop for seconds, and would miss the end of an idle connection.
    headers: {
      connection: "close",
      "keyfold-version": "3",
      ...(token && { authorization: `Bearer ${token}` }),
      ...(body && { "content-type": isRaw ? "application/octet-stream" : "application/json" }),
    },
    body: isRaw ? body : JSON.stringify(body, asText),
  });
  if (!response.ok) throw new Error(`${path} answered ${response.status}: ${await response.text()}`);
  const isJson = response.headers.get("content-type")?.includes("json");
  return isJson ? response.json() : new Uint8Array(await response.arrayBuffer());
}

/** Signs in with no help from the SDK, which takes seconds. Gives `{ identity, token }`. */
export async function signIn(server, { email, password }) {
  const { ke1, finish } = reader.startSignIn(password);
  const { loginId, response } = await call(server, "/logins", { body: { email, request: ke1 } });
  const { ke3, exportKey } = finish(reader.fromBase64url(response));
  const { token, wrappedSeed } = await call(server, "/sessions", { body: { loginId, finalization: ke3 } });
  return {
    token,
    identity: await reader.openIdentity("password", exportKey, reader.fromBase64url(wrappedSeed)),
  };
}

export async function recoverIdentity(server, recoveryKey) {
  const { entropy, lookup } = reader.parseRecoveryKey(recoveryKey);
  const { wrappedSeed } = await call(server, "/recoveries", { body: { lookup } });
  return reader.openIdentity("recovery", entropy, reader.fromBase64url(wrappedSeed));
}

/** All that the server gives this bearer token of an account, for `readAccount`. */
export function downloadAccount(server, token, accountId, earlier) {
  return reader.download((query) => call(server, `/accounts/${accountId}/sync?${query}`, { token }), earlier);
}
