// An account's documents, on the app's own server. Everything is encrypted here, and bound to its document's id.

/** @typedef {{ id: string, name: string, size: number }} Listed */

/** @type {(plain: ReadableStream) => Promise<Blob>} */
async function collect(plain) {
  const chunks = [];
  await plain.pipeTo(new WritableStream({ write: (chunk) => void chunks.push(chunk) }));
  return new Blob(chunks, { type: "application/octet-stream" });
}

/** @type {(share: import("keyfold").OpenedShare) => Promise<Blob>} */
export async function readShared({ value, decryptFile }) {
  const response = await fetch("/api/shared", { headers: { "document-ticket": value.ticket } });
  if (!response.ok) throw new Error(await response.text());
  return collect(await decryptFile(response.body));
}

export class Documents {
  #account;
  #audience;

  /** @param {import("keyfold").Account} account @param {string} audience */
  constructor(account, audience) {
    this.#account = account;
    this.#audience = audience;
  }

  /** @type {() => Promise<Listed[]>} */
  async list() {
    const rows = await (await this.#send("GET", "")).json();
    const open = async ({ id, details }) => {
      const sealed = Uint8Array.from(atob(details), (character) => character.charCodeAt(0));
      const { name, size } = JSON.parse(
        new TextDecoder().decode(await this.#account.decrypt(sealed, `details/${id}`)),
      );
      return { id, name: String(name), size: Number(size) };
    };
    // Any writer can store nonsense, which must not hide the other documents.
    return Promise.all(
      rows.map((row) => open(row).catch(() => ({ id: row.id, name: "Unreadable document", size: 0 }))),
    );
  }

  /** @type {(file: File) => Promise<void>} */
  async add(file) {
    const [account, id] = [this.#account, crypto.randomUUID()];
    await this.#send("PUT", `/${id}`, async () => {
      const details = await account.encrypt(
        JSON.stringify({ name: file.name, size: file.size }),
        `details/${id}`,
      );
      // Not every browser can upload a stream, and none over HTTP/1.1.
      const body = await new Response(await account.encryptFile(file, `file/${id}`)).blob();
      return { body, headers: { "document-details": btoa(String.fromCharCode(...details)) } };
    });
    await this.#announce();
  }

  /**
   * Resolves only once the whole file is verified.
   * @type {(id: string) => Promise<Blob>}
   */
  async read(id) {
    const { body } = await this.#send("GET", `/${id}`);
    return collect(await this.#account.decryptFile(body, `file/${id}`));
  }

  /**
   * A link that opens this file once, with no login. It holds the file's key, and a ticket for its ciphertext.
   * @type {(document: Listed) => Promise<string>}
   */
  async share({ id, name }) {
    const ticket = await (await this.#send("POST", `/${id}`)).text();
    const encrypted = await (
      await this.#send("GET", `/${id}`, async () => ({ headers: { "document-part": "header" } }))
    ).blob();
    const file = { encrypted, context: `file/${id}` };
    return (await this.#account.share({ name, ticket }, { file })).link;
  }

  /** @type {(id: string) => Promise<void>} */
  async remove(id) {
    await this.#send("DELETE", `/${id}`);
    await this.#announce();
  }

  /** One Keyfold record tells the other members' pages to list again, so the app needs no push of its own. */
  #announce() {
    return this.#account.put("changed", crypto.randomUUID());
  }

  /** After a 401 the token has ended on the way, and after a 409 someone has gone. The request is then made anew. */
  async #send(method, path, prepare = async () => ({})) {
    for (let attempt = 1; ; attempt++) {
      const { headers, body } = await prepare();
      const authorization = `Bearer ${await this.#account.membershipToken({ audience: this.#audience })}`;
      const request = { method, body, headers: { ...headers, authorization } };
      const response = await fetch(`/api/${this.#account.id}/documents${path}`, request);
      if (response.ok) return response;
      if (![401, 409].includes(response.status) || attempt === 3) throw new Error(await response.text());
    }
  }
}
