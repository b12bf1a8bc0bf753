// A file is a header and then chunks, each authenticated with its number and whether it is the last (STREAM).
// The last is the one that is not full, so it may be empty. The key comes from the wasm module.

import type { Bytes } from "../bytes.ts";
import { invalid, KeyfoldError, toKeyfoldError } from "../errors.ts";
import type { Lifetime } from "../lifetime.ts";
import { tell } from "../listeners.ts";
import { asRemote, openSource, type Source, unreadable } from "./source.ts";
import type { FileOptions, RangeOptions } from "./types.ts";

export const HEADER = 40;
const CHUNK = 256 << 10;
const TAG = 16;
/** How many chunks WebCrypto works on at once, which bounds the memory. */
const AHEAD = 4;

export type FileKey = [header: Uint8Array, key: Promise<CryptoKey>];

/** How long a file of `size` bytes is once it is encrypted. */
export function encryptedSize(size: number): number {
  return HEADER + position(size, "The size") + TAG * (Math.floor(size / CHUNK) + 1);
}

/** How long an encrypted file of `size` bytes is once it is decrypted. Nothing is verified. */
export function decryptedSize(size: number): number {
  const body = position(size, "The size") - HEADER;
  return Math.max(0, body - TAG * (Math.floor(body / (CHUNK + TAG)) + 1));
}

export async function encryptFile(
  file: unknown,
  begin: () => FileKey | Promise<FileKey>,
  { signal, onProgress }: FileOptions,
  lifetime: Lifetime,
): Promise<ReadableStream<Uint8Array>> {
  lifetime.check(signal);
  // The key comes first, so that a stream is left untouched if there is none, and can be tried again.
  const [header, imported] = await lifetime.race((async () => begin())(), signal);
  const [key, source] = [await imported, openSource(file)];
  const encrypt: Convert = async (piece, index) => {
    const sealed = await crypto.subtle.encrypt(gcm(index, piece.length < CHUNK), key, piece);
    return [new Uint8Array(sealed), piece.length];
  };
  const job = { source, length: CHUNK, first: 0, last: Number.POSITIVE_INFINITY, total: source.size, header };
  return stream(job, encrypt, { signal, onProgress }, lifetime);
}

export async function decryptFile(
  file: unknown,
  open: (header: Uint8Array) => Iterator<FileKey> | AsyncIterator<FileKey>,
  { signal, onProgress, ...range }: RangeOptions,
  lifetime: Lifetime,
): Promise<ReadableStream<Uint8Array>> {
  lifetime.check(signal);
  const start = position(range.start ?? 0, "`start`");
  const end = range.end === undefined ? Number.POSITIVE_INFINITY : position(range.end, "`end`");
  if (end < start) throw invalid("`end` must not be before `start`.");
  const remote = asRemote(file);
  const part = async (from: number, to: number): Promise<Source> =>
    openSource(await lifetime.race((async () => remote?.read(from, to))().catch(unreadable), signal));

  // A range that begins past the end reads the last chunk, since only that can show where the end is.
  const size = remote && decryptedSize(remote.size);
  const first = Math.floor(Math.min(start, size ?? 0) / CHUNK);
  const last = Math.max(first, Math.ceil(end / CHUNK) - 1);
  const offsetOf = (index: number): number => Math.min(HEADER + index * (CHUNK + TAG), remote?.size ?? 0);

  let source = remote ? await part(0, offsetOf(0)) : openSource(file);
  try {
    const header = await lifetime.race(source.take(new Uint8Array(HEADER)), signal);
    const candidates = open(header);
    const nextKey = async (): Promise<CryptoKey> =>
      (await lifetime.race(Promise.resolve(candidates.next()), signal)).value?.[1] ?? damaged();
    let key = await nextKey();
    let chosen: Promise<ArrayBuffer> | undefined;
    if (remote) {
      source.cancel();
      source = await part(offsetOf(first), offsetOf(last + 1));
    }
    const decrypt: Convert = async (piece, index) => {
      const parameters = gcm(index, piece.length < CHUNK + TAG);
      const attempt = (): Promise<ArrayBuffer> => crypto.subtle.decrypt(parameters, key, piece);
      const choose = (): Promise<ArrayBuffer> =>
        attempt().catch(async () => {
          key = await nextKey();
          return choose();
        });
      // The first chunk shows which key is the file's.
      const opened = chosen?.then(() => attempt().catch(damaged)) ?? choose();
      chosen ??= opened;
      const plain = new Uint8Array(await opened);
      const wanted = plain.subarray(Math.max(0, start - index * CHUNK), end - index * CHUNK);
      return [wanted, wanted.length];
    };
    const total = size === undefined ? undefined : Math.max(0, Math.min(end, size) - start);
    return stream(
      { source, length: CHUNK + TAG, first, last, total },
      decrypt,
      { signal, onProgress },
      lifetime,
    );
  } catch (error) {
    source.cancel(error);
    throw error;
  }
}

/** Gives what a piece becomes, and how much plaintext that is. */
type Convert = (piece: Bytes, index: number) => Promise<[Uint8Array, number]>;

interface Job {
  source: Source;
  /** Of a full piece. */
  length: number;
  /** The numbers of the pieces to read, unless a short one comes earlier. */
  first: number;
  last: number;
  total: number | undefined;
  header?: Uint8Array;
}

function stream(
  { source, length, first, last, total, header }: Job,
  convert: Convert,
  { signal, onProgress }: FileOptions,
  lifetime: Lifetime,
): ReadableStream<Uint8Array> {
  const underWay: Promise<[Uint8Array, number] | undefined>[] = [];
  let [next, done, goesOn] = [first, 0, Promise.resolve(true)];
  // A buffer is used again once its piece has been converted, which halves what the collector must free.
  const rooms: Bytes[] = [];
  const take = (slot: number): Promise<Bytes> => {
    rooms[slot] ??= new Uint8Array(length);
    return source.take(rooms[slot]);
  };
  const readAhead = (): void => {
    const index = next++;
    const piece = goesOn.then((more) => (more && index <= last ? take(index % AHEAD) : undefined));
    goesOn = piece.then((read) => read?.length === length).catch(() => false);
    const converted = piece.then((read) => read && convert(read, index));
    converted.catch(() => {});
    underWay.push(converted);
  };

  let unwatch = (): void => {};
  const finish = (reason?: unknown): void => {
    unwatch();
    source.cancel(reason);
  };
  return new ReadableStream<Uint8Array>(
    {
      start(controller) {
        unwatch = lifetime.watch((reason) => {
          controller.error(reason);
          finish(reason);
        }, signal);
        if (header) controller.enqueue(header);
      },
      async pull(controller) {
        try {
          for (;;) {
            while (underWay.length < AHEAD) readAhead();
            const converted = await underWay.shift();
            if (!converted) break;
            done += converted[1];
            tell(onProgress, { stage: "file", done, total });
            if (converted[0].length > 0) return controller.enqueue(converted[0]);
          }
          finish();
          controller.close();
        } catch (error) {
          finish(error);
          throw toKeyfoldError(error);
        }
      },
      cancel: finish,
    },
    { highWaterMark: 0 },
  );
}

function gcm(index: number, isLast: boolean): AesGcmParams {
  const iv = new DataView(new ArrayBuffer(12));
  iv.setBigUint64(3, BigInt(index));
  iv.setUint8(11, Number(isLast));
  return { name: "AES-GCM", iv: iv.buffer };
}

function position(value: unknown, name: string): number {
  if (Number.isSafeInteger(value) && (value as number) >= 0) return value as number;
  throw invalid(`${name} must be a whole number of bytes.`);
}

function damaged(): never {
  throw new KeyfoldError(
    "decryption_failed",
    "Decryption failed: the file is cut short or altered, or was made for another key or context.",
  );
}
