// Genuine users and accounts in bulk, made with the SDK's wasm bindings and the HTTP API. Nothing here is timed.

import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Keyfold } from "keyfold";
import * as wasm from "../../../web/sdk/src/generated/keyfold_wasm.js";
import { startServer, VERSION } from "../../support/server.mjs";
import { ROOT } from "../../support/system.mjs";
import { dropConnections, many, prepare } from "./http.mjs";
import { inDatabase } from "./sqlite.mjs";

export { wasm };

const HEADER_BYTES = 217;
const WEEK_MS = 7 * 86_400_000;
/** The SDK waits up to four seconds before it compacts. */
const VISIT_MS = 10_000;

wasm.initSync({ module: readFileSync(join(ROOT, "web/sdk/dist/keyfold.wasm")) });

export function startKeyfold(...args) {
  return startServer({ database: "sqlite", args: ["--verify-email", "off", ...args] });
}

let people = 0;
let borrowed;

/** A user who can sign in, with `login`. */
export async function person(server) {
  const password = randomBytes(12).toString("hex");
  const identity = wasm.Identity.generate();
  const exchange = new wasm.PasswordExchange(password, true);
  const { json } = await api(server, "POST /registrations", { request: exchange.message })();
  const key = exchange.finish(json.response, wasm.stretch(exchange.stretchInput(json.response)));
  borrowed = { credentialId: json.credentialId, record: exchange.message, wrappedSeed: identity.wrap(key) };
  const user = await signUp(server, identity, borrowed);
  return { ...user, login: { email: user.email, password } };
}

/** Users with keys and a sign-in of their own but someone else's password record, which saves Argon2id. */
export async function crowd(server, count) {
  if (!borrowed) await person(server);
  const password = () => ({ ...borrowed, credentialId: randomBytes(32).toString("hex") });
  return many(count, () => signUp(server, wasm.Identity.generate(), password()));
}

/** An account as its owner's device sees it. It can run ahead of the server. */
export class Founded {
  #server;
  #state;
  #members = [];

  static async by(server, owner) {
    const [id, body] = wasm.foundAccount(owner.identity, "Household", Date.now());
    await api(server, "POST /accounts", body, owner)();
    const account = Object.assign(new Founded(), { id, owner });
    account.#server = server;
    account.#state = new wasm.AccountState(id, owner.identity);
    account.#append(body.entry);
    account.#state.acceptGrant({ epoch: 0, recipient: owner.identity.id, sealed: body.grant, claim: null });
    return account;
  }

  /** Gives `{ token, link, invite() }` for a single-use invitation, with the request still to be sent. */
  invitation(email = null) {
    const [now, token] = [Date.now(), wasm.Token.generate(false)];
    const terms = { role: "member", expiresAt: now + WEEK_MS, maxUses: 1, approval: false, email };
    const texts = { accountName: "Household", inviterName: this.owner.name, message: null };
    const [, body] = this.#state.invite(now, token, { ...terms, ...texts });
    this.#append(body.entry);
    const invite = api(this.#server, `POST /accounts/${this.id}/invitations`, body, this.owner);
    return { token, link: `${this.#server.url}/invite#${token.expose()}`, sealed: body.preview, invite };
  }

  /** Gives the requests `{ invite, preview, accept }` that bring `user` in, and the `sealed` preview. */
  joining(user) {
    const { token, sealed, invite } = this.invitation(user.email);
    const body = token.accept(sealed, user.identity, Date.now());
    this.#append(body.join);
    const preview = api(this.#server, "POST /invitations/preview", { lookup: body.lookup });
    return { invite, preview, accept: api(this.#server, "POST /invitations/accept", body, user), sealed };
  }

  async admit(users) {
    let sent;
    for (const user of users) {
      const { invite, accept } = this.joining(user);
      await sent;
      sent = invite().then(accept);
    }
    await sent;
    // The used links could open the first key, so nothing is written under it.
    this.#members.push(...users);
    const keys = [this.owner, ...this.#members].map(({ identity: { id, sealingKey } }) => ({
      id,
      sealingKey,
    }));
    const epoch = this.#state.beginRotation(Date.now(), keys);
    const body = this.#state.finishEpoch(epoch);
    dropConnections();
    await api(this.#server, `POST /accounts/${this.id}/entries`, body, this.owner)();
    this.#append(body.entry);
    const own = body.grants.find(({ recipient }) => recipient === this.owner.identity.id);
    this.#state.acceptGrant({ ...own, epoch: this.#state.epoch(), claim: null });
  }

  /** Takes in the entries and commits that other devices have made. */
  catchUp() {
    const { logLength, commitSeq } = this.#state.heads();
    const newer = (what, key, after) =>
      inDatabase(this.#server, (database) =>
        database
          .prepare(`SELECT ${what} WHERE account_id = ? AND ${key} > ? ORDER BY ${key}`)
          .pluck()
          .all(Buffer.from(this.id, "hex"), after),
      );
    for (const entry of newer("bytes FROM entries", "position", logLength)) this.#append(entry);
    this.#take(newer("header FROM commits", "seq", commitSeq), newer("body FROM commits", "seq", commitSeq));
  }

  /** Opens the account on a device of its owner's with the SDK's defaults. Gives whether that compacts it. */
  async visit() {
    const client = await Keyfold.connect({ url: this.#server.url });
    try {
      await client.signIn(this.owner.login);
      await client.openAccount(this.id);
      await sleep(VISIT_MS);
    } finally {
      client.close();
    }
    const before = this.#state.heads().commitSeq;
    dropConnections();
    this.catchUp();
    return this.#state.heads().commitSeq > before;
  }

  /** Gives the request that writes `batch` as the next commit. */
  committing(batch) {
    const commit = this.#state.commit(Date.now(), Buffer.from(JSON.stringify(batch)));
    this.#take([commit.subarray(0, HEADER_BYTES)], [commit.subarray(HEADER_BYTES)]);
    return api(this.#server, `POST /accounts/${this.id}/commits`, commit, this.owner);
  }

  /** Writes each batch as a commit, the authors taking turns. One transaction saves a disk flush for each. */
  write(batches, authors = [this.owner]) {
    const state = this.#state;
    const id = Buffer.from(this.id, "hex");
    inDatabase(this.#server, (database) => {
      const insert = database.prepare(
        "INSERT INTO commits (account_id, seq, header, body) VALUES (?, ?, ?, ?)",
      );
      let [seq, stored, bodies] = [state.heads().commitSeq, 0, 0];
      for (const batch of batches) {
        state.actAs(authors[seq % authors.length].identity);
        const commit = state.commit(Date.now(), Buffer.from(JSON.stringify(batch)));
        const [header, body] = [commit.subarray(0, HEADER_BYTES), commit.subarray(HEADER_BYTES)];
        this.#take([header], [body]);
        insert.run(id, ++seq, header, body);
        stored += commit.length;
        bodies += body.length;
      }
      const update = `UPDATE accounts SET commit_seq = ?, commit_head = ?, stored_bytes = stored_bytes + ?,
                      body_bytes = body_bytes + ? WHERE id = ?`;
      database.prepare(update).run(seq, Buffer.from(state.heads().commitHead, "hex"), stored, bodies, id);
    });
    state.actAs(this.owner.identity);
    dropConnections();
  }

  #append(entry) {
    const bytes = Buffer.from(entry, "base64url");
    const length = Buffer.alloc(4);
    length.writeUInt32BE(bytes.length);
    this.#state.restore(Buffer.concat([length, bytes]), this.#state.saveChain());
  }

  /** A body that a snapshot has replaced is null. */
  #take(headers, bodies) {
    const kept = bodies.filter(Boolean);
    this.#state.readHeaders(Buffer.concat(headers), bodies.length - kept.length);
    this.#state.openBodies(bodies.length - kept.length, new Float64Array(kept.length), Buffer.concat(kept));
    this.#state.finish();
  }
}

/** A prepared request to a route such as "GET /accounts". */
export function api(server, route, body, user) {
  const [method, path] = route.split(" ");
  return prepare(method, `${server.url}/api/v1${path}`, user?.headers ?? VERSION, body);
}

async function signUp(server, identity, password) {
  const number = ++people;
  const [name, email] = [`Person ${number}`, `person${number}@example.com`];
  const keys = {
    signingKey: identity.signingKey,
    sealingKey: identity.sealingKey,
    proof: identity.proof("register", password.credentialId),
    password,
    recovery: { lookupHash: randomBytes(32).toString("hex"), wrappedSeed: password.wrappedSeed },
  };
  const body = { name, email, ticket: null, invitation: null, identity: keys };
  const { json } = await api(server, "POST /users", body)();
  return { identity, name, email, headers: { ...VERSION, authorization: `Bearer ${json.token}` } };
}
