// The way to the server, which remembers every request. It spares the cost of a proxy, and of Node's own `fetch`.

import { Agent, request } from "node:http";
import { busy } from "./clock.mjs";

export class Network {
  /** `{ seat, at, method, path, query, body, status }`; the status is the server's, even if the answer was lost. */
  exchanges = [];
  #agent = new Agent({ keepAlive: true });
  #history;

  constructor(history) {
    this.#history = history;
  }

  async send(seat, url, { method = "GET", headers, body }) {
    const { pathname: path, search: query } = new URL(url);
    const exchange = { seat, at: this.#history.now(), method, path, query, body: Buffer.from(body ?? []) };
    this.exchanges.push(exchange);
    // A merge does this by itself, so no step can note it.
    const [, id] = path.match(/\/invitations\/(\w+)\/confirm$/) ?? [];
    if (id) this.#history.note("confirmation sent", { seat, id, at: exchange.at });
    const answered = (resolve, reject) => {
      const read = (answer) => answer.toArray().then((parts) => resolve([answer, parts]), reject);
      const options = {
        method,
        headers: { ...Object.fromEntries(new Headers(headers)), "content-length": exchange.body.length },
        agent: this.#agent,
      };
      request(url, options, read).on("error", reject).end(body);
    };
    const [answer, parts] = await busy(new Promise(answered));
    exchange.status = answer.statusCode;
    const init = { status: answer.statusCode, headers: answer.headers };
    return new Response(parts.length > 0 ? Buffer.concat(parts) : null, init);
  }

  disconnect() {
    this.#agent.destroy();
  }
}
