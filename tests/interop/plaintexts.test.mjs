// Commits written from the page, with JSON that the SDK itself never writes. The SDK and the second reader must
// take the same ones and skip the same ones, or two members would see different records.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { ed25519 } from "@noble/curves/ed25519.js";
import { startServer } from "../support/server.mjs";
import { assertSameRecords, pairedPerson } from "./pair.mjs";
import * as reader from "./reader/index.mjs";

const { concat, fromHex, u16, u32, u53, VERSION } = reader;

const server = await startServer();
const ann = await pairedPerson(server, "Ann");
after(() => server.stop());

async function box(key, plaintext, additionalData) {
  const iv = crypto.getRandomValues(new Uint8Array(12));
  const handle = await crypto.subtle.importKey("raw", key, "AES-GCM", false, ["encrypt"]);
  const ciphertext = await crypto.subtle.encrypt({ name: "AES-GCM", iv, additionalData }, handle, plaintext);
  return concat(VERSION, iv, new Uint8Array(ciphertext));
}

/** Appends an ordinary commit, or with `parts` 1 a snapshot. */
async function write(accountId, plaintext, parts) {
  const { identity } = ann.reader;
  const download = await ann.reader.download(accountId);
  const { log, keyring } = await reader.readAccount(identity, accountId, download);
  const seq = download.heads.commitSeq + 1;
  const aad = reader.commitAad({ seq, author: identity.id, isSnapshot: parts > 0 });
  const boxed = await box(keyring.subkey(log.epoch, "key-records"), plaintext, aad);
  const body = concat(Uint8Array.of(reader.SECOND_VERSION), u53(Date.now()), boxed);
  const header = concat(
    ...[VERSION, u53(seq), fromHex(download.heads.commitHead)],
    ...[u32(log.entries.length), fromHex(log.head), u32(log.epoch), fromHex(identity.id)],
    ...[u16(0), u16(parts), u32(body.length), fromHex(reader.digest(body))],
  );
  const message = reader.labelled("sign-commit", fromHex(accountId), header);
  const commit = concat(header, ed25519.sign(message, identity.signing.secretKey), body);
  await ann.reader.call(`/accounts/${accountId}/${parts ? "parts" : "commits"}`, commit);
}

const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);
const group = (author, seq) => `[["${author}",${seq},[["a",1]]]]`;
const { id: annsId } = ann.user;

const ORDINARY = {
  taken: {
    "a put": '[["a",1]]',
    "no operation": "[]",
    "white space and escapes": ' [ [ "\\u0061" ,\n1e0 ] ]\n',
    "one id several times": '[["a",1],["a"],["b",1],["b",2],["absent"]]',
    "ids that differ only in normalisation": '[["\u00e9",1],["e\u0301",2]]',
    "the longest id": `[["${"🏠".repeat(512)}",1]]`,
    "a lone surrogate's escape": '[["\\ud800","\\udc00"]]',
    "a repeated name": '[["a",{"x":1,"x":2}]]',
    "the name __proto__": '[["__proto__",{"__proto__":1}]]',
    "numbers beyond a double": '[["a",[9007199254740993,1e400,-0]]]',
    "records written back": `{"restores":[["${"ab".repeat(32)}",4503599627370495,[["a",1],["before"],["",{}]]]]}`,
    "deep nesting": `[["a",${nested(200)}]]`,
  },
  skipped: {
    "nothing at all": "",
    "a byte order mark": '\ufeff[["a",1]]',
    "bytes that are not UTF-8": concat(reader.utf8('[["a","'), Uint8Array.of(0xff), reader.utf8('"]]')),
    "text after the end": '[["a",1]]x',
    "an object": '{"a":1}',
    "a negative stamp": `{"restores":${group(annsId, -1)}}`,
    "an empty operation after a good one": '[["a",1],[]]',
    "an operation of three": '[["a",1,2]]',
    "a number as id": "[[1,1]]",
    "an empty id": '[["",1]]',
    "an id that is too long": `[["${"🏠".repeat(512)}a",1]]`,
  },
};
const SNAPSHOT = {
  taken: {
    "a group": group(annsId, 1),
    "an origin, and the record of what is merged": `[["${annsId}",1,[["a",1],["",{}]],0,[7,"${annsId}"]]]`,
    "a time": `[["${annsId}",1,[["a",1]],1700000000000]]`,
    "no group": "[]",
    "its own seq, as 2.0": group(annsId, "2.0"),
    "an author who was never a member": group("ab".repeat(32), 1),
  },
  skipped: {
    "seq 0": group(annsId, 0),
    "a later seq": group(annsId, 3),
    "a fractional seq": group(annsId, 1.5),
    "an author in capitals": group("AB".repeat(32), 1),
    "a short author": group("ab", 1),
    "an origin of another shape": `[["${annsId}",1,[],0,0]]`,
    "a negative time": `[["${annsId}",1,[],-1]]`,
    "a time as text": `[["${annsId}",1,[],"1"]]`,
    "bare operations": '[["a",1]]',
  },
};

for (const [parts, verdicts] of [ORDINARY, SNAPSHOT].entries()) {
  for (const [verdict, cases] of Object.entries(verdicts)) {
    for (const [name, plaintext] of Object.entries(cases)) {
      test(`a ${parts ? "snapshot" : "commit"} with ${name} is ${verdict}`, async () => {
        const account = await ann.createAccount({ name: "Household" });
        await account.put("before", 0);
        const earlier = await ann.reader.download(account.id);
        await write(account.id, typeof plaintext === "string" ? reader.utf8(plaintext) : plaintext, parts);

        const download = await ann.reader.download(account.id, earlier);
        const { records, skipped } = await reader.readAccount(ann.reader.identity, account.id, download);
        await account.sync();
        const count = verdict === "skipped" ? 1 : 0;
        assert.deepEqual(
          { reader: skipped.length, sdk: account.problems.length },
          { reader: count, sdk: count },
        );
        assertSameRecords(records, account);
      });
    }
  }
}
