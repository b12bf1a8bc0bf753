// The floor for reading records: the browser's AES-GCM and JSON.parse, with nothing verified or indexed.

import { batches, checkRecords } from "../../records.mjs";
import { timed } from "../timing.mjs";

/** Of a sync, as the server fills it. */
const PAGE_BYTES = 4 << 20;

export async function decrypt({ count, size }) {
  const { boxes, read } = await sealed(count, size);
  const { ms, result } = await timed(() => Promise.all(boxes.map(read)));
  checkRecords(result.flat(), count);
  return { ms };
}

/** The least that a verifying reader adds: it takes the bytes from answers, hashes them, and indexes the records. */
export async function fetchHashAndIndex({ count, size }) {
  const { boxes, read } = await sealed(count, size);
  const [pages, perPage] = [[], Math.floor(PAGE_BYTES / boxes[0][1].byteLength)];
  while (boxes.length > 0) {
    const some = boxes.splice(0, perPage);
    const answer = new Response(await new Blob(some.map(([, box]) => box)).arrayBuffer());
    pages.push([answer, some.map(([parameters, box]) => [parameters, box.byteLength])]);
  }
  const { ms, result } = await timed(async () => {
    const records = new Map();
    const readPage = async ([answer, layout]) => {
      let [bytes, at] = [await answer.arrayBuffer(), 0];
      const reads = layout.map(([parameters, length]) => {
        const box = new Uint8Array(bytes, at, length);
        at += length;
        return Promise.all([read([parameters, box]), crypto.subtle.digest("SHA-256", box)]);
      });
      return Promise.all(reads);
    };
    for (const page of await Promise.all(pages.map(readPage))) {
      for (const [pairs] of page) for (const [id, value] of pairs) records.set(id, value);
    }
    return records;
  });
  checkRecords([...result], count);
  return { ms };
}

/** Keeps the records in IndexedDB as one encrypted value, beside its key. */
export async function store(count) {
  const { boxes, key } = await sealed(count, count);
  const transaction = (await database()).transaction("values", "readwrite");
  transaction.objectStore("values").put([key, boxes[0]], "records");
  await new Promise((resolve) => (transaction.oncomplete = resolve));
}

export async function load(count) {
  const opened = await database();
  const { ms, result } = await timed(async () => {
    const [key, box] = await answer(opened.transaction("values").objectStore("values").get("records"));
    return read(key, box);
  });
  checkRecords(result, count);
  return { ms };
}

function database() {
  const request = indexedDB.open("peer");
  request.onupgradeneeded = () => request.result.createObjectStore("values");
  return answer(request);
}

function answer(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

async function read(key, [parameters, box]) {
  return JSON.parse(new TextDecoder().decode(await crypto.subtle.decrypt(parameters, key, box)));
}

async function sealed(count, size) {
  const key = await crypto.subtle.generateKey({ name: "AES-GCM", length: 256 }, false, [
    "encrypt",
    "decrypt",
  ]);
  const boxes = [];
  for (const batch of batches(count, size)) {
    const parameters = { name: "AES-GCM", iv: crypto.getRandomValues(new Uint8Array(12)) };
    const plaintext = new TextEncoder().encode(JSON.stringify(batch));
    boxes.push([parameters, await crypto.subtle.encrypt(parameters, key, plaintext)]);
  }
  return { boxes, key, read: (box) => read(key, box) };
}
