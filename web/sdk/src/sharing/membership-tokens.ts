// JWTs by which an app's own back end learns that its caller is a member. Each is used for as long as it holds.

import { hasCode, isWorthWaiting } from "../errors.ts";
import { requiredText } from "../inputs.ts";
import type { Replica } from "../replica/replica.ts";
import { replaceRetired, withSoundKey } from "../replica/writing/steps.ts";
import { type Attempt, submit } from "../replica/writing/submit.ts";
import * as answers from "../transport/answers.ts";
import { Api } from "../transport/api.ts";

/** Enough for a request to arrive, at a back end whose clock is a little ahead. */
const SPARE_MS = 90_000;
const MAX_AUDIENCE = 256;
const CHECK_TIMEOUT_MS = 5_000;

interface Issued {
  token: string;
  expiresAt: number;
  /** What the token says, as this device knew it then. */
  basis: string;
  /** The question to the server that is on its way, which calls that are made together share. */
  check?: Promise<boolean> | undefined;
}

const issued = new WeakMap<Replica, Map<string, Issued>>();

export async function membershipToken(replica: Replica, wanted: unknown): Promise<string> {
  const audience = requiredText(wanted, "`audience`", MAX_AUDIENCE);
  const tokens = issued.get(replica) ?? new Map<string, Issued>();
  issued.set(replica, tokens);
  const usable = (): Issued | undefined => {
    const held = tokens.get(audience);
    return held && held.basis === basisOf(replica) && held.expiresAt - replica.now() > SPARE_MS
      ? held
      : undefined;
  };
  const held = usable();
  if (held && !(await replica.isBehindDevice())) {
    held.check ??= stillHolds(replica, held.token, audience).finally(() => (held.check = undefined));
    if (await held.check) return held.token;
    if (tokens.get(audience) === held) tokens.delete(audience);
  }

  const attempt: Attempt = {
    async send() {
      const [time, basis] = [Math.round(replica.now()), basisOf(replica)];
      const proof = replica.session.attest("membership-token", `${replica.id}${time} ${audience}`);
      const route = `POST ${replica.path}/membership-tokens` as const;
      const answer = await replica.api.ask(route, answers.membershipToken, {
        body: { audience, time, proof },
      });
      tokens.set(audience, { ...answer, basis });
    },
  };
  return replica.exclusive(async () => {
    await replaceRetired(replica);
    await replica.pull();
    try {
      // A call that waited behind another for the same audience finds its token there.
      if (!usable()) await attempt.send({}, async () => {});
    } catch (error) {
      if (!hasCode(error, "conflict")) throw error;
      // Someone has left. Any other rotation that is due waits for a write, so that it spoils no upload.
      await submit(replica, withSoundKey(replica, { prepare: () => attempt }));
    }
    return (tokens.get(audience) as Issued).token;
  });
}

/** Asks what the back end is about to ask, since this device may not have heard of a new role or signing key. */
async function stillHolds({ session, id, role }: Replica, token: string, audience: string): Promise<boolean> {
  const { server } = session.device;
  const timeout = Math.min(server.timeout, CHECK_TIMEOUT_MS);
  const api = new Api({ ...server, timeout }, session.lifetime, { token });
  try {
    const route = `GET /membership?${new URLSearchParams({ audience, account: id })}` as const;
    const { epoch, minEpoch } = await api.ask(route, answers.checkedMembership, { once: true });
    // A back end may take a writer's epoch for the one to write under.
    return role === "viewer" || epoch >= minEpoch;
  } catch (error) {
    // The back end may reach the server though this device does not.
    return isWorthWaiting(error);
  }
}

function basisOf({ role, shutOut, state, session }: Replica): string {
  if (role === null || shutOut) return "";
  return [role, state.epoch(), state.identityId(), session.me.id].join();
}
