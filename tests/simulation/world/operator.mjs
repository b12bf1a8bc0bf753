// Whoever runs the server, with the commands that the manual gives them.

import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { outwait } from "../../sdk/waiting.mjs";
import { runProgram } from "../../support/program.mjs";
import { BINARY, startServer } from "../../support/server.mjs";
import { reservePort, tempDir } from "../../support/system.mjs";
import { busy } from "./clock.mjs";

/** Runs follow each other, and a reserved port is never given back. */
const port = await reservePort();

export class Operator {
  server;
  #folder = tempDir("simulation");
  #backup;
  #history;
  #network;

  constructor(history, network) {
    this.#history = history;
    this.#network = network;
  }

  async start() {
    this.server = await startServer({ database: "sqlite", dataDir: join(this.#folder, "data"), port });
  }

  async backUp() {
    const { at } = this.#history.note("backup");
    this.#backup = { at, file: join(this.#folder, `${at}.db`) };
    await this.#command("backup");
  }

  /** Goes back to the newest backup. False if there is none. */
  async restore() {
    if (!this.#backup) return false;
    const { server } = this;
    this.#network.disconnect();
    await server.kill();
    for (const name of readdirSync(server.dataDir))
      if (name.startsWith("keyfold.db")) rmSync(join(server.dataDir, name));
    await this.#command("restore");
    await server.start();
    this.#history.note("restore", { backupAt: this.#backup.at });
    return true;
  }

  /** Lets the waiting period pass. */
  outwait() {
    return busy(outwait(this.server));
  }

  /** Gives the mail to `person` that `matches`, and that `cause` makes the server send. */
  async mailAfter(cause, person, matches) {
    const { outbox } = this.server;
    // A restored server may send a mail again.
    const earlier = new Set((await busy(outbox.all(person.email))).map(({ text }) => text));
    await cause();
    return busy(outbox.next(person.email, (mail) => !earlier.has(mail.text) && matches(mail)));
  }

  async stop() {
    this.#network.disconnect();
    await this.server?.kill();
    rmSync(this.#folder, { recursive: true });
  }

  #command(name) {
    return runProgram([BINARY, name, this.#backup.file, "--data-dir", this.server.dataDir]);
  }
}
