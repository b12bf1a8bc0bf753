// The invitations that wait for the user. One counts only if someone from their own accounts has signed it.

import { eachAtOnce } from "../at-once.ts";
import { hasCode, isWorthWaiting } from "../errors.ts";
import { Token } from "../generated/keyfold_wasm.js";
import type { InboxRow } from "../generated/wire.ts";
import { holding, parseToken } from "../runtime/engine.ts";
import * as answers from "../transport/answers.ts";
import type { Person } from "../types.ts";
import type { Session } from "../user/session.ts";
import { rememberedNames } from "./acquaintances.ts";
import { openCover } from "./bundle-format.ts";
import { lookUp, requireMember } from "./known.ts";
import type { ReceivedInvite } from "./types.ts";

export async function inbox(session: Session): Promise<ReceivedInvite[]> {
  const [{ items }, seen] = await Promise.all([
    session.api.list("/me/invitations", answers.inbox),
    rememberedNames(session),
  ]);
  const sender = async (id: string): Promise<Person> => {
    if (seen.has(id)) return { id, name: seen.get(id) ?? null };
    const found = await lookUp(session, id);
    await requireMember(session, id, found);
    return { id, name: found.person.name };
  };
  const read = async ({ recipient, envelope, cover }: InboxRow): Promise<ReceivedInvite> => {
    const [token, from] = Token.fromEnvelope(envelope, await session.identityWithId(recipient));
    return holding(token, async () => ({
      ...openCover(token, cover),
      token: token.expose(),
      from: await sender(from),
    }));
  };
  // Any member of a shared account can send nonsense, which must not hide the others.
  const passOver = (error: unknown): [] => {
    if (isWorthWaiting(error) || hasCode(error, "unauthenticated", "closed")) throw error;
    return [];
  };
  return (await eachAtOnce(items, (row) => read(row).catch(passOver))).flat();
}

export function decline(session: Session, pasted: string | URL): Promise<void> {
  return holding(
    parseToken(pasted),
    async (token) => void (await session.api.send(`DELETE /bundles/${token.lookupHash()}`)),
  );
}
