// Imports the modules named as arguments, as a server-side renderer would, and prints what that touched.

import { createHook } from "node:async_hooks";

const touched = [];
// Reading one of these would mean a look at the surroundings; calling one, work or traffic.
for (const name of ["window", "document", "indexedDB", "localStorage", "Worker", "fetch", "WebAssembly"]) {
  Object.defineProperty(globalThis, name, { get: () => void touched.push(name) });
}
createHook({
  init: (_id, type) => /Timeout|WORKER|TCP|GETADDRINFO|MESSAGEPORT/.test(type) && touched.push(type),
}).enable();

const before = new Set(Reflect.ownKeys(globalThis));
const modules = await Promise.all(process.argv.slice(2).map((name) => import(name)));
const added = Reflect.ownKeys(globalThis).filter((name) => !before.has(name));
console.log(JSON.stringify({ touched, added, names: modules.flatMap(Object.keys) }));
