// Sharing one value, or one file's key, with someone who has no login.

import { randomBytes, toBase64 } from "../bytes.ts";
import { invalid, KeyfoldError, tampered } from "../errors.ts";
import { decryptFile, HEADER } from "../files/chunks.ts";
import { openSource } from "../files/source.ts";
import { Token } from "../generated/keyfold_wasm.js";
import type { NewShare, ShareOpening, ShareRow } from "../generated/wire.ts";
import { only, shortText, text } from "../inputs.ts";
import { utf8Length } from "../replica/records.ts";
import type { Replica } from "../replica/replica.ts";
import { holding, parseToken } from "../runtime/engine.ts";
import { strictJson, tooMuchJson } from "../strict-json.ts";
import * as answers from "../transport/answers.ts";
import { count, nullable, object, parse, string } from "../transport/shapes.ts";
import type { Device } from "../user/device.ts";
import { fetchNames, person } from "./members.ts";
import { expiry, readExtent } from "./terms.ts";
import type { OpenedShare, Share, ShareLink, ShareOptions, SharePreview } from "./types.ts";

const MAX_BYTES = 256 << 10;

type Cover = Omit<SharePreview, "expiresAt"> & { expiresAt: number | null };

const cover = object<Cover>({
  sharerName: string,
  label: nullable(string),
  expiresAt: nullable(count),
  maxUses: count,
});

export async function share(replica: Replica, value: unknown, options: ShareOptions): Promise<ShareLink> {
  const { file, label: given, ...extent } = only(options, "expiresIn", "maxUses", "label", "file");
  const [{ lifetime, maxUses }, json] = [readExtent(extent), strictJson(value, MAX_BYTES, () => "The share")];
  if (utf8Length(json) > MAX_BYTES) throw tooMuchJson("The share", MAX_BYTES);
  const label = shortText(given ?? "", "The label", 200) || null;
  const [header, context] = file ? [await headerOf(file.encrypted), text(file.context, "The context")] : [];
  const { session, api, path } = replica;
  const [page] = await Promise.all([session.device.invitePage(), replica.sync()]);

  const expiresAt = lifetime === null ? null : replica.now() + lifetime;
  const front = JSON.stringify({ sharerName: session.me.name, label, expiresAt, maxUses } satisfies Cover);
  return holding(Token.generate(false), async (token) => {
    const author = await session.identityWithId(replica.state.identityId());
    const sealed = header
      ? replica.state.sealFileShare(token, front, json, header, context ?? "")
      : token.sealShare(author, front, json);
    if (!sealed) throw new KeyfoldError("decryption_failed", "This {account} has no key for that file.");
    await api.send(`POST ${path}/shares`, { body: { sealed, expiresAt, maxUses } satisfies NewShare });
    return {
      id: sealed.id,
      link: `${page}#${token.expose()}`,
      token: token.expose(),
      expiresAt: expiry({ expiresAt }),
    };
  });
}

export async function shares(replica: Replica): Promise<Share[]> {
  const { session, api, path } = replica;
  const [{ items }, names, page] = await Promise.all([
    api.list(`${path}/shares`, answers.shares),
    fetchNames(replica),
    session.device.invitePage(),
  ]);
  const linkOf = async ({ id, author, note }: ShareRow): Promise<string | null> =>
    note &&
    holding(Token.fromClaim(note, await session.identityWithId(author)), (token) => {
      if (token.lookupHash() !== id) throw tampered("it gives one share another's link");
      return `${page}#${token.expose()}`;
    });
  return Promise.all(
    items.map(async (row) => {
      const { id, status, author, createdAt, expiresAt, maxUses, uses } = row;
      const times = { createdAt: new Date(createdAt), expiresAt: expiry({ expiresAt }) };
      return {
        id,
        status,
        sharedBy: person(names, author),
        ...times,
        maxUses,
        uses,
        link: await linkOf(row),
      };
    }),
  );
}

export function previewShare(device: Device, pasted: string | URL): Promise<SharePreview> {
  return holding(parseToken(pasted), async (token) => {
    const body = { lookup: token.lookup() };
    const { preview, now } = await device.api.ask("POST /shares/preview", answers.preview, { body });
    device.clock.set(now);
    return openCover(token, preview);
  });
}

export function openShare<T>(device: Device, pasted: string | URL): Promise<OpenedShare<T>> {
  return holding(parseToken(pasted), async (token) => {
    const body: ShareOpening = { lookup: token.lookup(), opener: toBase64(randomBytes(32)) };
    const opened = await device.api.ask("POST /shares/open", answers.openedShare, { body });
    const [json, keys] = token.openContents(opened.contents);
    const decrypt: OpenedShare["decryptFile"] = (file, options = {}) =>
      device.lifetime.guard(() => decryptFile(file, () => keys.values(), options, device.lifetime));
    const value = parse(json, (_): _ is T => true);
    return { ...openCover(token, opened.cover), value, decryptFile: keys.length > 0 ? decrypt : null };
  });
}

function openCover(token: Token, boxed: string): SharePreview {
  const { sharerName, label, expiresAt, maxUses } = parse(token.openCover(boxed), cover);
  return { sharerName, label, expiresAt: expiry({ expiresAt }), maxUses };
}

async function headerOf(file: unknown): Promise<Uint8Array> {
  const source = openSource(file);
  const header = await source.take(new Uint8Array(HEADER)).finally(() => source.cancel());
  if (header.length < HEADER)
    throw invalid(`\`file.encrypted\` must have at least the file's first ${HEADER} bytes.`);
  return header;
}
