// The app's own storage: a row in SQLite and a file on disk for each document. Both are ciphertext.

import { createHash, randomUUID } from "node:crypto";
import { mkdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import sqlite from "node-sqlite3-wasm";

const digest = (ticket) => createHash("sha256").update(ticket).digest("hex");

export class Store {
  #db;
  #files;
  #uploads;

  /** @param {string} folder */
  constructor(folder) {
    [this.#files, this.#uploads] = [join(folder, "files"), join(folder, "uploads")];
    rmSync(this.#uploads, { recursive: true, force: true });
    for (const each of [this.#files, this.#uploads]) mkdirSync(each, { recursive: true });
    this.#db = new sqlite.Database(join(folder, "documents.db"));
    this.#db.exec(`
      CREATE TABLE IF NOT EXISTS documents (
        account TEXT NOT NULL, id TEXT NOT NULL, details BLOB NOT NULL, PRIMARY KEY (account, id)
      );
      CREATE TABLE IF NOT EXISTS tickets (
        hash TEXT PRIMARY KEY, account TEXT NOT NULL, id TEXT NOT NULL, ends INTEGER NOT NULL
      );
    `);
  }

  /** @type {(account: string) => { id: string, details: Uint8Array }[]} */
  list(account) {
    return this.#db.all("SELECT id, details FROM documents WHERE account = ? ORDER BY rowid", [account]);
  }

  /** @type {(account: string, id: string) => boolean} */
  has(account, id) {
    return this.#db.get("SELECT 1 FROM documents WHERE account = ? AND id = ?", [account, id]) !== null;
  }

  /** @type {(account: string, id: string) => string} */
  pathOf(account, id) {
    return join(this.#files, `${account}-${id}`);
  }

  /** @type {() => string} */
  newUploadPath() {
    return join(this.#uploads, randomUUID());
  }

  /**
   * The file comes first, so that no row ever lacks one.
   * @type {(account: string, id: string, details: Uint8Array, upload: string) => void}
   */
  add(account, id, details, upload) {
    renameSync(upload, this.pathOf(account, id));
    this.#db.run("INSERT INTO documents VALUES (?, ?, ?)", [account, id, details]);
  }

  /**
   * A ticket lets its holder fetch one document's ciphertext.
   * @type {(account: string, id: string, ends: number) => string}
   */
  newTicket(account, id, ends) {
    const ticket = randomUUID();
    this.#db.run("DELETE FROM tickets WHERE ends <= ?", [Date.now()]);
    this.#db.run("INSERT INTO tickets VALUES (?, ?, ?, ?)", [digest(ticket), account, id, ends]);
    return ticket;
  }

  /** @type {(ticket: string) => string | null} */
  pathFor(ticket) {
    const row = this.#db.get("SELECT account, id FROM tickets WHERE hash = ? AND ends > ?", [
      digest(ticket),
      Date.now(),
    ]);
    return row && this.pathOf(row.account, row.id);
  }

  /** @type {(account: string, id: string) => void} */
  remove(account, id) {
    this.#db.run("DELETE FROM tickets WHERE account = ? AND id = ?", [account, id]);
    this.#db.run("DELETE FROM documents WHERE account = ? AND id = ?", [account, id]);
    rmSync(this.pathOf(account, id), { force: true });
  }
}
