/** Long enough for the whole module on the slowest of mobile connections. */
const TIMEOUT_MS = 120_000;

export async function download(location: URL | string): Promise<Response> {
  const response = await fetch(location, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new Error(`${response.url} answered ${response.status}`);
  return response;
}
