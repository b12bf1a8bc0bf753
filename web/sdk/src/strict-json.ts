import { invalid, KeyfoldError } from "./errors.ts";

/**
 * Refuses what JSON.stringify would quietly store as null or as something else. It stops as soon as the text is sure to
 * pass `most` bytes; the caller counts them exactly. `what` names the value in an error.
 */
export function strictJson(value: unknown, most: number, what: () => string): string {
  const notJson = (why: string): KeyfoldError => invalid(`${what()} is not JSON: ${why}.`);
  let least = 0;
  const check = (_: string, value: unknown): unknown => {
    const kind = typeof value;
    least += kind === "string" ? (value as string).length : Number(value !== undefined);
    if (least > most || (Array.isArray(value) && value.length > most)) throw tooMuchJson(what(), most);
    if (kind === "number" && !Number.isFinite(value)) throw notJson("it holds NaN or an infinity");
    if (kind === "bigint" || kind === "function" || kind === "symbol") throw notJson(`it holds a ${kind}`);
    if (kind === "object" && value !== null && !Array.isArray(value)) {
      const tag = Object.prototype.toString.call(value).slice(8, -1);
      if (tag !== "Object") throw notJson(`it holds a ${tag}`);
      for (const key in value as object) least += key.length;
    }
    return value;
  };
  try {
    const json = JSON.stringify(value, check);
    if (json !== undefined) return json;
  } catch (error) {
    if (error instanceof KeyfoldError) throw error;
  }
  throw notJson("it is undefined, circular or nested too deeply");
}

export function tooMuchJson(what: string, most: number): KeyfoldError {
  return new KeyfoldError(
    "too_large",
    `${what} is too large: the limit is ${most} bytes of JSON. Nothing was written.`,
  );
}
