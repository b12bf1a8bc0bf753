// The app's files stay on a device for as long as someone's data does. A visitor downloads no more than they need.

import type { Keyfold } from "keyfold";

let steps: Promise<void> = Promise.resolve();

/** Never fails, since the app works without. One at a time, or a sign-out's step could undo the next sign-in's. */
export function keepOrDropApp(keyfold: Keyfold): Promise<void> {
  steps = steps
    .then(async () => {
      if (keyfold.user) await keep();
      else if (!(await keyfold.hasStrandedCopies())) await drop();
    })
    // This browser has no service workers, or there is no network to fetch one.
    .catch(() => {});
  return steps;
}

/** A worker that was dropped while this page was open is revived, and not installed anew, so it has no files. */
async function keep(): Promise<void> {
  const { active, installing } = await navigator.serviceWorker.register("service-worker.js");
  if (!installing && !(await caches.match(document.baseURI, { ignoreVary: true })))
    active?.postMessage("store");
}

async function drop(): Promise<void> {
  const registration = await navigator.serviceWorker.getRegistration(document.baseURI);
  // Under a path of another site, the registration that is found may be that site's.
  if (registration?.scope === document.baseURI) await registration.unregister();
  const own = (await caches.keys()).filter((name) => name.startsWith(`keyfold ${document.baseURI} `));
  await Promise.all(own.map((name) => caches.delete(name)));
}
