// Checks that JSON from the server has the shape of its generated type.

import { fromUtf8 } from "../bytes.ts";
import { tampered } from "../errors.ts";

export type Shape<T> = (value: unknown) => value is T;

export { isId as id } from "../inputs.ts";

export function string(value: unknown): value is string {
  return typeof value === "string";
}

export function boolean(value: unknown): value is boolean {
  return typeof value === "boolean";
}

export function count(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

export function word<T extends string>(...words: T[]): Shape<T> {
  return (value): value is T => words.includes(value as T);
}

export function nullable<T>(shape: Shape<T>): Shape<T | null> {
  return (value): value is T | null => value === null || shape(value);
}

export function array<T>(shape: Shape<T>): Shape<T[]> {
  return (value): value is T[] => Array.isArray(value) && value.every((item) => shape(item));
}

/** Fields that are not named pass, so that a newer server can add some. */
export function object<T>(fields: { [K in keyof T]: Shape<T[K]> }): Shape<T> {
  const checks = Object.entries<Shape<unknown>>(fields);
  return (value): value is T =>
    typeof value === "object" &&
    value !== null &&
    checks.every(([name, shape]) => shape((value as Record<string, unknown>)[name]));
}

export function parse<T>(json: Uint8Array | string, shape: Shape<T>): T {
  let value: unknown;
  try {
    value = JSON.parse(typeof json === "string" ? json : fromUtf8(json));
  } catch {
    throw tampered("it is not JSON");
  }
  if (!shape(value)) throw tampered("a field is missing or of the wrong kind");
  return value;
}
