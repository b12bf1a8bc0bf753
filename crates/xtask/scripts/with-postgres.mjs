// Runs a command with one PostgreSQL cluster for all its tests: node with-postgres.mjs <program> <arguments…>

import { spawn } from "node:child_process";
import { once } from "node:events";
import { startPostgres } from "../../../tests/support/postgres.mjs";

const [program, ...words] = process.argv.slice(2);
const { url } = await startPostgres({ settings: { max_connections: 600 } });
const env = { ...process.env, KEYFOLD_TEST_POSTGRES: url };
const [status] = await once(spawn(program, words, { env, stdio: "inherit" }), "exit");
process.exitCode = status ?? 1;
