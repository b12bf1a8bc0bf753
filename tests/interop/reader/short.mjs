// "The short form".

import { concat, demand, fromHex, u32, u53 } from "./bytes.mjs";
import { parseHeader } from "./commits.mjs";
import { digest } from "./primitives.mjs";

/** Gives `{ header, body }` for each commit, with no body unless it came inline. */
export function parseShort(cursor) {
  const [commits, authors] = [[], []];
  let [log, part] = [new Uint8Array(40), new Uint8Array(4)];
  while (cursor.left > 0) {
    const [sent, last] = [cursor.u8(), commits.at(-1)?.header];
    demand(sent < 32 && (last || sent & 1), "a short commit's first byte is wrong", "malformed");
    const place =
      sent & 1 ? cursor.take(41) : concat(last.bytes.subarray(0, 1), u53(last.seq + 1), fromHex(last.hash));
    if (sent & 2) log = cursor.take(40);
    if (sent & 4) authors.push(cursor.take(32));
    if (sent & 8) part = cursor.take(4);
    const bodyHash = sent & 16 ? cursor.take(32) : undefined;
    const author = sent & 4 ? authors.at(-1) : authors[cursor.u8()];
    demand(author, "a short commit names no author", "malformed");
    const [length, signature] = [cursor.u32(), cursor.take(64)];
    const body = bodyHash ? undefined : cursor.take(length);
    const fields = [place, log, author, part, u32(length), bodyHash ?? fromHex(digest(body)), signature];
    commits.push({ header: parseHeader(concat(...fields)), body });
  }
  return commits;
}
