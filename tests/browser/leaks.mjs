// Learns a browser's keys by watching what it asks of WebCrypto, and looks for secrets in other bytes.

import { hkdfSync } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";

/** Gives `{ drawn, imported, seeds }`, lists of Buffers that grow as the page works. */
export async function watchKeys(page) {
  const seen = { drawn: [], imported: [], seeds: [] };
  await page.exposeFunction("noteKey", (kind, bytes) => seen[kind].push(Buffer.from(bytes)));
  await page.addInitScript(() => {
    const spy = (owner, name, note) => {
      const real = owner[name];
      owner[name] = (...args) => {
        const result = real.apply(owner, args);
        note(...args);
        return result;
      };
    };
    spy(crypto, "getRandomValues", (bytes) => bytes.length === 32 && noteKey("drawn", [...bytes]));
    spy(crypto.subtle, "importKey", (_format, bytes) => noteKey("imported", [...bytes]));
    // A remembered device encrypts its seed and then its sign-in, with no associated data.
    spy(
      crypto.subtle,
      "encrypt",
      (how, _key, plain) => how.additionalData || noteKey("seeds", [...plain.slice(0, 32)]),
    );
  });
  return seen;
}

export function derive(secret, label, ...context) {
  const info = Buffer.concat([Buffer.from(`keyfold/v1/${label}\0`), ...context]);
  return Buffer.from(hkdfSync("sha256", secret, "", info, 32));
}

/** The ways to write these bytes: raw, hex, decimal, UTF-16, escaped, and base64 at each of its three alignments. */
function spellings(secret) {
  const bytes = Buffer.from(secret);
  const forms = [
    bytes,
    bytes.toString("hex"),
    bytes.toString("hex").toUpperCase(),
    bytes.join(),
    bytes.join(", "),
  ];
  for (const skip of [0, 1, 2]) {
    const whole = bytes.subarray(skip, bytes.length - ((bytes.length - skip) % 3));
    const base64 = whole.toString("base64");
    forms.push(base64, whole.toString("base64url"), encodeURIComponent(base64));
  }
  if (typeof secret === "string") {
    const escaped = secret.replace(
      /[^ -~]/g,
      (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
    );
    forms.push(
      Buffer.from(secret, "utf16le"),
      encodeURIComponent(secret),
      secret.replaceAll(" ", "+"),
      escaped,
    );
  }
  return forms;
}

/** "<secret> in <place>" for each secret, by name, that any of the places holds. */
export function findLeaks(secrets, places) {
  return Object.entries(secrets).flatMap(([name, secret]) => {
    const forms = spellings(secret);
    return Object.entries(places)
      .filter(([, bytes]) => forms.some((form) => bytes.includes(form)))
      .map(([place]) => `${name} in ${place}`);
  });
}

/** The places to search, for a server on SQLite behind a recording proxy. */
export function whatTheServerSaw(server, proxy) {
  const messages = proxy.exchanges.flatMap(({ request, reply }) => (reply ? [request, reply] : [request]));
  const files = readdirSync(server.dataDir, { recursive: true }).map((name) => join(server.dataDir, name));
  return {
    traffic: Buffer.concat(
      messages.flatMap(({ path, headers, body }) => [Buffer.from(JSON.stringify([path, headers])), body]),
    ),
    database: Buffer.concat(
      files.filter((file) => statSync(file).isFile()).map((file) => readFileSync(file)),
    ),
    log: Buffer.from(server.log()),
  };
}
