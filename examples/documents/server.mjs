// The app's own back end. It has no users and no keys: a membership token says who is in which account, as what.

import { createReadStream, createWriteStream } from "node:fs";
import { readFile, rm } from "node:fs/promises";
import { createServer } from "node:http";
import { extname } from "node:path";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { epochOf, verifyMembership } from "keyfold/server";
import { Store } from "./store.mjs";

const AUDIENCE = "documents";
const MAX_BYTES = 1 << 30;
/** As long as a share lasts. */
const TICKET_MS = 7 * 86_400_000;
const ROUTE = /^\/api\/([0-9a-f]{64})\/documents(?:\/([0-9a-f-]{36}))?$/;
const TYPES = {
  ".html": "text/html",
  ".css": "text/css",
  ".js": "text/javascript",
  ".wasm": "application/wasm",
};
/** By the code of a KeyfoldError. `network` means that the Keyfold server could not be asked. */
const STATUSES = {
  token_invalid: 401,
  token_expired: 401,
  invalid_request: 400,
  unsupported_version: 400,
  network: 503,
};

/** @type {(options: { keyfoldUrl: string, folder: string }) => import("node:http").Server} */
export function documentServer({ keyfoldUrl, folder }) {
  const store = new Store(folder);

  async function answer(request, response) {
    const { method, headers, url } = request;
    if (url === "/api/shared") {
      const path =
        store.pathFor(headers["document-ticket"] ?? "") ?? refuse(404, "This document is no longer shared.");
      return pipeline(createReadStream(path), response);
    }
    const [, accountId, id] = url.match(ROUTE) ?? refuse(404, "There is no such route.");
    // Anyone can make an account and get a token for that, so the account must be checked.
    const verify = () =>
      verifyMembership(headers.authorization, { url: keyfoldUrl, audience: AUDIENCE, accountId });
    const member = await verify();
    if (method !== "GET" && member.role === "viewer") refuse(403, "Viewers cannot change documents.");

    if (method === "GET" && !id) {
      const rows = store
        .list(accountId)
        .map(({ id, details }) => ({ id, details: Buffer.from(details).toString("base64") }));
      return response.setHeader("content-type", "application/json").end(JSON.stringify(rows));
    }
    if (method === "PUT" && id) await receive(request, id, verify);
    else if (!id || !store.has(accountId, id)) refuse(404, "There is no such document.");
    else if (method === "GET") {
      const end = headers["document-part"] === "header" ? 39 : undefined;
      return pipeline(createReadStream(store.pathOf(accountId, id), { end }), response);
    } else if (method === "POST") return response.end(store.newTicket(accountId, id, Date.now() + TICKET_MS));
    else if (method === "DELETE") store.remove(accountId, id);
    else refuse(405, "Use GET, PUT, POST or DELETE.");
    response.writeHead(204).end();
  }

  async function receive(request, id, verify) {
    if (!(request.headers["content-length"] <= MAX_BYTES)) refuse(413, "A document may have at most 1 GiB.");
    const [details, upload] = [
      Buffer.from(request.headers["document-details"] ?? "", "base64"),
      store.newUploadPath(),
    ];
    try {
      await pipeline(request, createWriteStream(upload));
      // The upload may have outlasted a removal.
      const { accountId, minEpoch } = await verify();
      for (const sealed of [details, await buffer(createReadStream(upload, { end: 7 }))]) {
        if (epochOf(sealed) < minEpoch) refuse(409, "Someone who has gone holds the key that this is under.");
      }
      if (store.has(accountId, id)) refuse(412, "There is a document with this id already.");
      store.add(accountId, id, details, upload);
    } finally {
      await rm(upload, { force: true });
    }
  }

  /** The page, and the package's files under /keyfold/. With a bundler you would import "keyfold" instead. */
  async function servePage({ url }, response) {
    if (url === "/config") return response.end(JSON.stringify({ keyfoldUrl, audience: AUDIENCE }));
    const [, inPackage, name = "index.html"] = url.match(/^(\/keyfold)?\/([\w-]+\.(?:js|css|wasm))$/) ?? [];
    const base = inPackage ? import.meta.resolve("keyfold/keyfold.wasm") : new URL("page/", import.meta.url);
    const body = await readFile(new URL(name, base)).catch(() => refuse(404, "There is no such file."));
    const policy = `default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; connect-src 'self' ${keyfoldUrl}; frame-ancestors 'none'`;
    response
      .writeHead(200, { "content-type": TYPES[extname(name)], "content-security-policy": policy })
      .end(body);
  }

  return createServer((request, response) => {
    response.setHeader("x-content-type-options", "nosniff").setHeader("cache-control", "no-store");
    response.setHeader("content-type", "application/octet-stream");
    (request.url.startsWith("/api/") ? answer : servePage)(request, response).catch((error) => {
      const status = error.status ?? STATUSES[error.code];
      if (!status) console.error(error);
      if (response.headersSent) return response.destroy();
      response
        .writeHead(status ?? 500, { "content-type": "text/plain" })
        .end(status ? error.message : "The server failed.");
    });
  });
}

/** @type {(status: number, message: string) => never} */
function refuse(status, message) {
  throw Object.assign(new Error(message), { status });
}
