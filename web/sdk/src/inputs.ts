// Checks of what callers pass, since not every caller is typed. No message quotes the value.

import { invalid, KeyfoldError } from "./errors.ts";

/** Nothing that people type or paste is longer, and so no work on a text takes long. */
const MAX_TEXT = 1 << 20;

/** `limit` is only for the message. */
export function text(value: unknown, name: string, limit = MAX_TEXT): string {
  if (typeof value !== "string") throw invalid(`${name} must be a string.`);
  if (value.length > MAX_TEXT)
    throw new KeyfoldError("too_large", `${name} may have at most ${limit} characters.`);
  return value;
}

/** Trimmed text of at most `max` characters. */
export function shortText(value: unknown, name: string, max: number): string {
  const trimmed = text(value, name, max).trim();
  if ([...trimmed].length > max) throw invalid(`${name} may have at most ${max} characters.`);
  return trimmed;
}

/** An option that is misspelt must not quietly leave a write unconditional, or a link open to anyone. */
export function only<T extends object>(options: T | null | undefined, ...known: (keyof T)[]): Partial<T> {
  if (options === undefined || options === null) return {};
  if (typeof options !== "object") throw invalid("Expected an object.");
  const unknown = Object.keys(options).find((key) => !known.includes(key as keyof T));
  if (unknown === undefined) return options;
  const choices = known.length > 0 ? `The options are: ${known.join(", ")}.` : "This call takes none.";
  throw invalid(`There is no option \`${unknown.slice(0, 40)}\` here. ${choices}`);
}

export function requiredText(value: unknown, name: string, max: number): string {
  const trimmed = shortText(value, name, max);
  if (trimmed === "") throw invalid(`${name} must not be empty.`);
  return trimmed;
}

export function bytes(value: unknown, name: string): Uint8Array {
  // Not `instanceof`, which fails for an array from another frame or a test runner's sandbox.
  if (!ArrayBuffer.isView(value)) throw invalid(`${name} must be a Uint8Array.`);
  return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
}

export function flag(value: unknown, name: string): boolean | undefined {
  if (value === undefined || value === null) return undefined;
  if (typeof value !== "boolean") throw invalid(`${name} must be true or false.`);
  return value;
}

export function date(value: unknown, name: string): Date | undefined {
  // Not `instanceof`, which fails for a Date from another frame or a test runner's sandbox.
  const time = Object.prototype.toString.call(value) === "[object Date]" ? Number(value) : Number.NaN;
  if (value !== undefined && Number.isNaN(time)) throw invalid(`${name} must be a Date.`);
  return value === undefined ? undefined : new Date(time);
}

export function oneOf<T extends string>(value: unknown, name: string, choices: readonly T[]): T {
  const choice = choices.find((choice) => choice === value);
  if (choice === undefined) throw invalid(`${name} must be one of: ${choices.join(", ")}.`);
  return choice;
}

export function isId(value: unknown): value is string {
  return typeof value === "string" && /^[0-9a-f]{64}$/.test(value);
}

/** The id of an account, identity or invitation, which makes it safe in a path. */
export function hexId(value: unknown, name: string): string {
  const id = text(value, name).trim().toLowerCase();
  if (!isId(id)) throw invalid(`${name} must be 64 hex digits.`);
  return id;
}

/** An http or https address, which in a page may be relative. */
export function webUrl(value: unknown, name: string): URL {
  let url: URL | undefined;
  try {
    if (value instanceof URL || typeof value === "string") {
      url = new URL(value, globalThis.document?.baseURI ?? globalThis.location?.href);
    }
  } catch {}
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    throw invalid(`${name} must be an http:// or https:// address, without a user name or password.`);
  }
  return url;
}

/** The token of a mailed link, from the whole link or from the token alone. */
export function mailedToken(link: unknown): string {
  const pasted = text(link instanceof URL ? link.href : link, "The link").replace(/\s|&gt;/g, "");
  return pasted.match(/(?:#|%23)([\w-]+)/)?.[1] ?? pasted;
}

/** With its path, and no slash at the end. */
export function serverUrl(value: unknown, name: string): string {
  const { origin, pathname } = webUrl(value, name);
  return origin + pathname.replace(/\/+$/, "");
}
