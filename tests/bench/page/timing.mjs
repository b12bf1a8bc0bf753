/** For the browser to finish what loading and preparing started on other threads. */
const SETTLE_MS = 250;

/** Gives `{ ms, start, result }`. */
export async function timed(work) {
  await new Promise((resolve) => setTimeout(resolve, SETTLE_MS));
  const start = performance.now();
  const result = await work();
  return { ms: performance.now() - start, start, result };
}
