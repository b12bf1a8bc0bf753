// Lets the app open with no network. It stores the files of a release, which it fetches itself, and nothing that
// a page has asked for: so no token, link or answer of the API can end up in its cache.

declare const self: ServiceWorkerGlobalScope;
/** Put in front by the build. */
declare const RELEASE: { name: string; files: string[] };

/** After this long, a connection that neither answers nor fails counts as none. */
const PATIENCE_MS = 3_000;

const { scope } = self.registration;
const [PREFIX, API] = [`keyfold ${scope} `, `${scope}api/`];
const cacheName = PREFIX + RELEASE.name;

self.addEventListener("install", (event) => event.waitUntil(Promise.all([install(), letApiPass(event)])));
self.addEventListener("activate", (event) => event.waitUntil(activate()));
self.addEventListener("message", (event) => event.waitUntil(store()));
self.addEventListener("fetch", (event) => {
  const { request } = event;
  if (request.method !== "GET" || !request.url.startsWith(scope) || request.url.startsWith(API)) return;
  event.respondWith(request.mode === "navigate" ? page(request) : file(request));
});

async function install(): Promise<void> {
  await store();
  await self.skipWaiting();
}

async function store(): Promise<void> {
  // A login proxy's page must not be taken for one of the app's files.
  const requests = ["", ...RELEASE.files].map((path) => new Request(scope + path, { redirect: "error" }));
  try {
    await (await caches.open(cacheName)).addAll(requests);
  } catch (error) {
    if ((await (await caches.open(cacheName)).keys()).length === 0) await caches.delete(cacheName);
    throw error;
  }
}

/** Where the browser allows it. Each call would otherwise wake this worker, and keep a new release waiting for it. */
async function letApiPass(
  event: ExtendableEvent & { addRoutes?(rule: object): Promise<void> },
): Promise<void> {
  await event.addRoutes?.({ condition: { urlPattern: "api/*" }, source: "network" }).catch(() => {});
}

/** The release before this one stays, for the tabs that still run it. */
async function activate(): Promise<void> {
  const earlier = (await caches.keys()).filter((name) => name.startsWith(PREFIX) && name !== cacheName);
  await Promise.all(earlier.slice(0, -1).map((name) => caches.delete(name)));
  await self.clients.claim();
}

/** From the network if it answers, so that a reload takes a new release, and reaches a login proxy. */
async function page(request: Request): Promise<Response> {
  const fetched = fetch(request);
  const late = new Promise<undefined>((resolve) => setTimeout(resolve, PATIENCE_MS));
  const answer = await Promise.race([fetched.catch(() => undefined), late]);
  if (answer && answer.status < 500) return answer;
  return (await caches.match(scope, { cacheName, ignoreVary: true })) ?? fetched;
}

async function file(request: Request): Promise<Response> {
  const own = await caches.match(request, { cacheName, ignoreVary: true });
  return own ?? (await caches.match(request, { ignoreVary: true })) ?? fetch(request);
}
