// zxcvbn's list of common passwords, cut down to what the SDK and the strength meter each need of it.

import { adjacencyGraphs, dictionary } from "@zxcvbn-ts/language-common";

const PACKAGE = "@zxcvbn-ts/language-common";
const PASSWORDS = dictionary["passwords-common"];
/** The SDK refuses a shorter password anyway. */
const SHORTEST = 8;
/** The meter looks for these inside a password. They are a sixth of the download. */
const KEPT_FOR_METER = 10_000;

export const LIST = "#common-passwords";
/** For the notices. */
export const LIST_SOURCE = `node_modules/${PACKAGE}/src/passwords.json`;

/** An esbuild plugin that makes the module which web/sdk/src/common-passwords.d.ts describes. */
export function refusedPasswords() {
  return {
    name: "refused-passwords",
    setup(build) {
      build.onResolve({ filter: new RegExp(`^${LIST}$`) }, () => ({ path: "list", namespace: "passwords" }));
      build.onLoad({ filter: /^list$/, namespace: "passwords" }, () => ({
        contents: `export const packed = ${JSON.stringify(pack(PASSWORDS))};`,
      }));
    },
  };
}

/** A Vite plugin that stands in for the package, in the strength meter. */
export function commonPasswords() {
  const words = PASSWORDS.slice(0, KEPT_FOR_METER).join("\n");
  return {
    name: "common-passwords",
    enforce: "pre",
    load: (id) =>
      id.endsWith(`${PACKAGE}/dist/index.mjs`)
        ? `export const adjacencyGraphs = ${JSON.stringify(adjacencyGraphs)};
           export const dictionary = { "passwords-common": ${JSON.stringify(words)}.split("\\n") };`
        : null,
  };
}

function pack(passwords) {
  const sorted = passwords.filter(({ length }) => length >= SHORTEST).sort();
  const parts = sorted.map((word, index) => {
    if (!/^[!-@[-~]{1,25}$/.test(word)) throw new Error(`The list cannot hold the password "${word}".`);
    const shared = [...word].findIndex((letter, at) => letter !== sorted[index - 1]?.[at]);
    return String.fromCharCode("A".charCodeAt(0) + shared) + word.slice(shared);
  });
  return parts.join("");
}
