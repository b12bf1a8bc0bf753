// Reading the body of an answer.

import { type Bytes, concat } from "../bytes.ts";

/** Runs one wait for the network. It rejects when that takes too long, or the call is given up. */
export type Step = <T>(wait: () => Promise<T>) => Promise<T>;

/** A smaller body is not worth a buffer ahead, and a larger length is not believed before its bytes have come. */
const [LEAST_AHEAD, MOST_AHEAD] = [64 << 10, 8 << 20];

/** Some kinds of `fetch` give no body, or one of Node's streams. */
export function isStreamed(response: Response): boolean {
  return typeof response.body?.getReader === "function";
}

export async function readPieces(
  response: Response,
  step: Step,
  receive: (piece: Uint8Array) => void,
): Promise<void> {
  const reader = isStreamed(response) && response.body?.getReader();
  if (!reader) return receive(new Uint8Array(await step(async () => response.arrayBuffer())));
  for (;;) {
    const { value } = await step(() => reader.read());
    if (!value) return;
    receive(value);
  }
}

export async function readWhole(response: Response, step: Step): Promise<Bytes> {
  const pieces: Uint8Array[] = [];
  const announced = await readAnnounced(response, step);
  await readPieces(response, step, (piece) => pieces.push(piece));
  if (announced && pieces.length === 0) return announced;
  return concat(announced ? [announced, ...pieces] : pieces);
}

/** Reads straight into one buffer, which spares a copy. The body may still turn out shorter or longer. */
async function readAnnounced(response: Response, step: Step): Promise<Bytes | undefined> {
  const { headers } = response;
  const length = headers.has("content-encoding") ? 0 : Number(headers.get("content-length"));
  const reader = length >= LEAST_AHEAD && length <= MOST_AHEAD && fillingReader(response);
  if (!reader) return undefined;
  let [buffer, filled] = [new ArrayBuffer(length), 0];
  while (filled < buffer.byteLength) {
    const { done, value } = await step(() => reader.read(new Uint8Array(buffer, filled)));
    // Each read takes the buffer, and gives it back with its result.
    if (value) [buffer, filled] = [value.buffer, filled + value.length];
    if (done) break;
  }
  reader.releaseLock();
  return new Uint8Array(buffer, 0, filled);
}

/** Not every `fetch` gives a stream that can fill a buffer. */
function fillingReader({ body }: Response): ReadableStreamBYOBReader | undefined {
  try {
    return body?.getReader({ mode: "byob" });
  } catch {
    return undefined;
  }
}
