// What callers may pass, and its checks. No message quotes a value, which may be a secret.

import { type ConnectOptions, KeyfoldError } from "../index.ts";

export interface ServerOptions {
  /** Your app, where mailed links lead. Its origin may call the server. */
  appUrl?: string | undefined;
  /** Further origins whose pages may call the server. */
  allowOrigins?: readonly string[] | undefined;
  /** Further flags of `keyfold serve`. */
  args?: readonly string[] | undefined;
  /** Further variables for the server. This process's own `KEYFOLD_*` do not reach it. */
  env?: Readonly<Record<string, string | number | undefined>> | undefined;
  /** By default the system picks a free one. */
  port?: number | undefined;
  /** A folder that is kept. By default the data is in a temporary one, which goes when the server ends. */
  dataDir?: string | undefined;
  /** The words before `serve`, in place of the binary that would be found. */
  command?: readonly string[] | undefined;
  /** Milliseconds to wait for the start, and for a mail; 30,000 by default. */
  timeout?: number | undefined;
  /** Hears what the server prints. */
  onLog?: ((text: string) => void) | undefined;
}

export interface UserOptions {
  /** By default the address up to its `@`. */
  name?: string | undefined;
  /** By default a random one. */
  password?: string | undefined;
  /** Options for `Keyfold.connect`. */
  connect?: Partial<ConnectOptions> | undefined;
}

export const DEFAULT_TIMEOUT = 30_000;

/** What a value must be, in words and as a test. */
type Rule = [string, (value: unknown) => boolean];

const isText = (value: unknown) => typeof value === "string" && value !== "";
const isObject = (value: unknown) => typeof value === "object" && value !== null && !Array.isArray(value);
const isWebUrl = (value: unknown) => /^https?:\/\//i.test(String(value)) && URL.canParse(String(value));
const isWhole = (least: number, most: number) => (value: unknown) =>
  Number.isInteger(value) && Number(value) >= least && Number(value) <= most;
const isListOf = (test: Rule[1]) => (value: unknown) => Array.isArray(value) && value.every(test);

const TEXT: Rule = ["a string that is not empty", isText];
const MILLISECONDS: Rule = ["a whole number of milliseconds above 0", isWhole(1, 2 ** 31 - 1)];

export const SERVER_RULES: Record<keyof ServerOptions, Rule> = {
  appUrl: ["an http:// or https:// address", isWebUrl],
  allowOrigins: ["a list of http:// or https:// origins", isListOf(isWebUrl)],
  args: ["a list of strings", isListOf((word) => ["string", "number"].includes(typeof word))],
  env: ["an object", isObject],
  port: ["a whole number from 0 to 65535", isWhole(0, 65_535)],
  dataDir: TEXT,
  command: ["a list of strings, the program first", (value) => Array.isArray(value) && isText(value[0])],
  timeout: MILLISECONDS,
  onLog: ["a function", (value) => typeof value === "function"],
};

export const USER_RULES: Record<keyof UserOptions, Rule> = {
  name: TEXT,
  password: TEXT,
  connect: ["an object", isObject],
};

export const OUTBOX_RULES: Record<"timeout" | "signal", Rule> = {
  timeout: MILLISECONDS,
  signal: ["an AbortSignal", (value) => "aborted" in Object(value)],
};

export function refuse(message: string): KeyfoldError {
  return new KeyfoldError("invalid_request", message);
}

export function checkOptions<T extends object>(options: T, rules: Record<keyof T, Rule>): T {
  if (!isObject(options)) throw refuse("The options must be an object.");
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name)) {
      throw refuse(`There is no option \`${name}\` here. The options are: ${Object.keys(rules).join(", ")}.`);
    }
    const [what, holds] = rules[name as keyof T];
    if (value !== undefined && !holds(value)) throw refuse(`\`${name}\` must be ${what}.`);
  }
  return options;
}

/** In the form in which addresses are compared. */
export function address(value: unknown): string {
  if (typeof value !== "string" || !value.includes("@")) throw refuse("Expected an email address.");
  return value.trim().toLowerCase();
}
