// Unlocking with a passkey. Its PRF output is the secret, so the server needs no WebAuthn of its own.

import { randomBytes } from "../bytes.ts";
import type { KeyfoldError } from "../errors.ts";
import { Identity, UnlockKey } from "../generated/keyfold_wasm.js";
import type { NewPasskey } from "../generated/wire.ts";
import { shortText } from "../inputs.ts";
import { holding } from "../runtime/engine.ts";
import * as answers from "../transport/answers.ts";
import type { UnlockOptions } from "../types.ts";
import { sendChange } from "./changes.ts";
import type { Device } from "./device.ts";
import { freshHeader, newSecret } from "./fresh.ts";
import { withNewRecoveryKey } from "./new-recovery-key.ts";
import { ticketOf } from "./providers.ts";
import { asking } from "./restoring.ts";
import type { Session } from "./session.ts";
import { beginWith, describeUnlock, keepSeed, newcomer, requireTicket, sendSignUp } from "./sign-in.ts";
import type { Asking, Settling } from "./types.ts";
import { assertion, cannotUnlock, ceremony, passkeyKey, prfRequest, unlockKey } from "./webauthn.ts";

/** Ed25519, ES256 and RS256. The signature is never used, so any will do. */
const ALGORITHMS = [-8, -7, -257];

/** Wraps the request that gives a passkey to the server. */
type Storing = <T>(send: (onDoubt: () => void) => Promise<T>) => Promise<T>;

export async function addPasskey(session: Session, name: unknown): Promise<Settling> {
  const label = shortText(name ?? "", "The label", 100) || "Passkey";
  return withNewPasskey(session.me, async (key, storing) => {
    const unlock = await describeUnlock(session.identity, key);
    const body: NewPasskey = { proof: session.proof("add-passkey"), label, unlock };
    const doubt = "the passkey may have been added. Look at your list of passkeys.";
    const { settlesAt } = await storing((onDoubt) =>
      sendChange(session, "POST /me/passkeys", doubt, { body, onDoubt }),
    );
    return { settlesAt };
  });
}

/** Signs in with a passkey, or signs a new user up with one and no passphrase. */
export async function unlockWithPasskey(
  device: Device,
  options: Omit<UnlockOptions, "passphrase"> & Asking,
): Promise<{ recoveryKey?: string }> {
  const { ticket, registered, email, name: given } = await requireTicket(device);
  if (registered) return signInWithPasskey(device, options, ticket).then(() => ({}));
  const { name, invitation } = await newcomer({ ...options, name: options.name ?? given ?? email });
  const signUp = (key: UnlockKey, storingPasskey: Storing): Promise<{ recoveryKey: string }> =>
    withNewRecoveryKey(device.lifetime, async (recoveryKey, storing) => {
      await beginWith(device, Identity.generate(), async (own) => {
        const passkey = await describeUnlock(own, key);
        const recovery = await describeUnlock(own, UnlockKey.fromRecoveryKey(recoveryKey));
        const [{ signingKey, sealingKey }, proof] = [own, own.proof("register", passkey.lookupHash)];
        const identity = { signingKey, sealingKey, proof, password: null, passkey, recovery };
        device.lifetime.check(options.signal);
        return storing(
          storingPasskey(() =>
            sendSignUp(device, { email: null, ticket, name, identity, invitation }, own.id),
          ),
        );
      });
      await keepSeed(device.current);
      return { recoveryKey };
    });
  return withNewPasskey({ email, name }, signUp);
}

/** `use` frees the key. */
async function withNewPasskey<T>(
  { email, name }: { email: string; name: string },
  use: (key: UnlockKey, storing: Storing) => Promise<T>,
): Promise<T> {
  const created = await ceremony((credentials) =>
    credentials.create({
      publicKey: {
        challenge: randomBytes(32),
        rp: { name: location.hostname },
        // Random, so that a second passkey on one authenticator does not overwrite the first.
        user: { id: randomBytes(32), name: email, displayName: name },
        pubKeyCredParams: ALGORITHMS.map((alg) => ({ type: "public-key", alg })),
        authenticatorSelection: { residentKey: "required", userVerification: "required" },
        extensions: prfRequest(),
      },
    }),
  );
  let mayBeStored = false;
  try {
    const { prf } = created.getClientExtensionResults();
    if (prf?.enabled === false && !prf.results?.first) throw cannotUnlock();
    // Some authenticators give an output only when they are asked to sign in, and some say nothing of that.
    const own = { type: "public-key", id: created.rawId } as const;
    const key = unlockKey(prf?.results?.first ? created : await assertion([own]));
    return await use(key, async (send) => {
      let doubted = false;
      mayBeStored = true;
      return send(() => (doubted = true)).catch((error: unknown) => {
        const { status = 500, inDoubt } = error as KeyfoldError;
        mayBeStored = doubted || inDoubt || status < 400 || status >= 500;
        throw error;
      });
    });
  } catch (error) {
    if (!mayBeStored) await disown(created);
    throw error;
  }
}

/**
 * Asks the password manager to drop a passkey that opens nothing. Only for one that was just made here: another that
 * the server does not know may be the host app's own.
 */
async function disown({ id }: PublicKeyCredential): Promise<void> {
  const signals = PublicKeyCredential as { signalUnknownCredential?(options: object): Promise<void> };
  await signals.signalUnknownCredential?.({ rpId: location.hostname, credentialId: id }).catch(() => {});
}

export async function signInWithPasskey(device: Device, options: Asking, ticket?: string): Promise<void> {
  const route = asking("POST /sessions/passkey", options);
  await holding(await passkeyKey(), async (key) => {
    const body = { lookup: key.lookup(), ticket: ticket ?? (await ticketOf(device))?.ticket ?? null };
    const secret = newSecret();
    const call = { body, once: true, headers: freshHeader(secret) };
    const signedIn = await device.api.ask(route, answers.signedIn, call);
    await device.begin(Identity.unwrap(signedIn.wrappedSeed, key), { ...signedIn, secret });
  });
  await keepSeed(device.current);
}
