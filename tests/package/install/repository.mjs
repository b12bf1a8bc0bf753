import { pathToFileURL } from "node:url";
import { ROOT } from "../../support/system.mjs";

/** What is installed from here is the last commit, without the checkout's edits or built files. */
export const GIT_URL = pathToFileURL(ROOT).href;

/** Cargo's build folder. An installation may take its compiled dependencies from there. */
export const TARGET_DIR = process.env.CARGO_TARGET_DIR ?? `${ROOT}/target`;

// The checkout's cargo settings reach xtask as variables, and a user has none of them.
delete process.env.KEYFOLD_APP_DIR;
delete process.env.LIBSQLITE3_FLAGS;
delete process.env.CARGO_TARGET_DIR;
