// A server that presents chains of its own choosing, and keeps the rest of its story straight: its heads,
// pages and grants all fit those chains, so only the client's verification stands in its way.

import { hash, u53 } from "../../interop/reader/index.mjs";
import { hex, join, run } from "./bytes.mjs";
import { ask, isRoute } from "./stage.mjs";

/**
 * Answers for the account of `chains` until the proxy behaves. Writes are acknowledged and thrown away.
 * - `pageSize`: entries and commits in a page
 * - `pretend`: chains whose hashes it quotes, to claim that it still has all that a device knows
 * - `alter(page)`: changes `{ meta, entries, commits }` just before it is sent
 */
export function serve({ server, proxy }, chains, options = {}) {
  const path = `/accounts/${chains.id}`;
  const known = new Map();
  const lookUp = async (authorization) => {
    const page = await ask(server, authorization, `GET ${path}/sync?log=0&keys=true`);
    const { member, name } = JSON.parse(page.subarray(4, 4 + page.readUInt32BE()));
    const { items } = await ask(server, authorization, `GET ${path}/grants`);
    const forged = chains.grants.filter((grant) => grant.recipient === member);
    const kept = items.filter(({ epoch }) => epoch <= chains.epoch && forged.every((f) => f.epoch !== epoch));
    return { member, name, grants: [...forged, ...kept].sort((a, b) => b.epoch - a.epoch) };
  };

  proxy.onRequest = async (request) => {
    if (!request.path.includes(path)) return undefined;
    if (request.method !== "GET") return { status: 204 };
    const { authorization } = request.headers;
    if (!known.has(authorization)) known.set(authorization, lookUp(authorization));
    const caller = await known.get(authorization);
    if (isRoute(request, "GET /grants")) {
      return { status: 200, json: { items: caller.grants, next: null, manifest: chains.manifest } };
    }
    if (!isRoute(request, "GET /sync")) return undefined;
    const page = pageOf(chains, caller, new URLSearchParams(request.path.split("?")[1]), options);
    options.alter?.(page);
    return { status: 200, body: encodePage(page) };
  };
}

/** A new device of `person`'s that has verified `chains` and nothing later, and its view of the account. */
export async function deviceAt(stage, person, chains) {
  const device = await person.device();
  serve(stage, chains);
  const account = await device.openAccount(chains.id).finally(stage.proxy.behave);
  return { device, account };
}

/** Passes the JSON part of each real page of a sync through `change`. */
export function alterSyncs({ proxy }, change) {
  const earlier = proxy.onReply;
  proxy.onReply = async (reply, request) => {
    await earlier?.(reply, request);
    if (!isRoute(request, "GET /sync") || reply.status !== 200) return;
    const end = 4 + reply.body.readUInt32BE();
    const meta = JSON.parse(reply.body.subarray(4, end));
    change(meta);
    reply.body = Buffer.concat([run(JSON.stringify(meta)), reply.body.subarray(end)]);
  };
}

function pageOf(chains, { member, name, grants }, query, { pageSize = Infinity, pretend = chains }) {
  const [log, seq] = [Number(query.get("log")), Number(query.get("commits"))];
  const entries = chains.entries.slice(log, log + pageSize);
  const first = seq === 0 ? chains.firstServed : seq;
  const logIsComplete = log + pageSize >= chains.entries.length;
  const commits = logIsComplete && query.has("commits") ? chains.commits.slice(first, first + pageSize) : [];
  const meta = {
    now: Date.now(),
    member,
    heads: chains.heads,
    logBase: log > 0 && log <= pretend.entries.length ? pretend.logHeadAt(log) : null,
    commitBase: seq > 0 && seq <= pretend.commits.length ? pretend.commitHeadAt(seq) : null,
    name,
    grants: grants.slice(0, 1),
    renames: 0,
    naming: null,
    commitBytes: 4 << 20,
    rotationAsked: false,
    keptSince: null,
  };
  return { meta, entries, commits };
}

function encodePage({ meta, entries, commits }) {
  const log = Buffer.concat(entries.map(run));
  const bodies = commits.flatMap(({ body }) => body ?? []);
  const counts = {
    entryBytes: log.length,
    commitCount: commits.length,
    droppedBodies: commits.length - bodies.length,
  };
  const headers = join(...commits.map(shorten));
  counts.shortBytes = headers.length;
  const apart = bodies.filter((body) => !isInline(body));
  return Buffer.concat([run(JSON.stringify({ ...counts, ...meta })), log, headers, ...apart]);
}

function isInline(body) {
  return Boolean(body) && body.length < 4_096;
}

/** Leaves out the place where it follows, and the hash of a small body whether or not that is the signed one. */
function shorten({ header, body }, index, commits) {
  const last = commits[index - 1]?.header;
  const seq = last && Number(Buffer.from(last).readBigUInt64BE(1));
  const follows =
    last && join([1], u53(seq + 1), hex(hash("commit-hash", last))).equals(header.subarray(0, 41));
  const cut = (from, to) => header.subarray(from, to);
  const sent = (follows ? 0 : 1) + 2 + 4 + 8 + (isInline(body) ? 0 : 16);
  const [bodyHash, inline] = isInline(body) ? [[], body] : [cut(121, 153), []];
  return join([sent], cut(follows ? 41 : 0, 117), bodyHash, cut(117, 121), cut(153), inline);
}
