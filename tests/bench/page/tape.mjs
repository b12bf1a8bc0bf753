// A `fetch` for the SDK that can take the network out of a measurement.

const LARGE_BODY = 1 << 16;

export class Tape {
  /** Each live exchange: `{ method, url, start, end, bytes }`. */
  exchanges = [];
  #headers;
  #answers;
  #held = [];

  fetch = async (url, init) => {
    if (this.#answers) return this.#replay(url, init);
    const { authorization, "keyfold-version": version } = init.headers;
    if (authorization) this.#headers = { authorization, "keyfold-version": version };
    const start = performance.now();
    // The browser copies any other body to Playwright, which takes longer than sending it.
    const body = init.body?.length > LARGE_BODY ? new Blob([init.body]) : init.body;
    const response = await fetch(url, { ...init, body });
    const bytes = (init.body?.length ?? 0) + Number(response.headers.get("content-length"));
    this.exchanges.push({ method: init.method, url, start, end: performance.now(), bytes });
    return response;
  };

  /**
   * Downloads these, and a list's later pages, as whoever is signed in. From now on reads come from memory, and
   * writes are held.
   */
  async load(urls) {
    this.#answers = new Map();
    const wanted = [...urls];
    for (const url of wanted) {
      const response = succeeded(await fetch(url, { headers: this.#headers }));
      const bytes = await response.arrayBuffer();
      this.#answers.set(url, new Response(bytes, { headers: response.headers }));
      const isJson = response.headers.get("content-type")?.includes("json");
      const next = isJson && JSON.parse(new TextDecoder().decode(bytes)).next;
      const page = next && `${url.split("?")[0]}?after=${encodeURIComponent(next)}`;
      if (page && !wanted.includes(page)) wanted.push(page);
    }
  }

  /** Goes live again. Sends the held writes, which the server must accept, and gives them. */
  async release() {
    const [unread] = this.#answers.keys();
    if (unread) throw new Error(`The SDK never read ${unread}`);
    this.#answers = undefined;
    for (const { url, ...init } of this.#held) succeeded(await fetch(url, init));
    return this.#held.splice(0);
  }

  #replay(url, { method, headers, body }) {
    if (method !== "GET") {
      this.#held.push({ url, method, headers, body });
      return new Response(null, { status: 204 });
    }
    // The server has not seen the held write, so it has no answer. A removal ends with such a read, for second seats.
    if (this.#held.length > 0) return Response.json({ code: "not_found", detail: "Held." }, { status: 404 });
    const answer = this.#answers.get(url);
    if (!this.#answers.delete(url)) throw new Error(`${url} is not on the tape`);
    return answer;
  }
}

function succeeded(response) {
  if (!response.ok) throw new Error(`${response.url} answered ${response.status}`);
  return response;
}
