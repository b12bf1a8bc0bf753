// Asking the browser for a passkey, and for the key that its PRF output gives.

import { randomBytes, toUtf8 } from "../bytes.ts";
import { KeyfoldError } from "../errors.ts";
import { UnlockKey } from "../generated/keyfold_wasm.js";

/** The key of whichever passkey the person picks. */
export async function passkeyKey(): Promise<UnlockKey> {
  return unlockKey(await assertion([]));
}

export function assertion(allowCredentials: PublicKeyCredentialDescriptor[]): Promise<PublicKeyCredential> {
  const request = { challenge: randomBytes(32), allowCredentials, extensions: prfRequest() };
  return ceremony((credentials) =>
    credentials.get({ publicKey: { ...request, userVerification: "required" } }),
  );
}

export async function ceremony(
  run: (credentials: CredentialsContainer) => Promise<Credential | null>,
): Promise<PublicKeyCredential> {
  if (typeof PublicKeyCredential === "undefined") {
    throw new KeyfoldError("passkey_unsupported", "This browser has no passkeys. Use your password instead.");
  }
  let cause: unknown;
  const credential = await run(navigator.credentials).catch((error: unknown) => {
    cause = error;
  });
  if (credential) return credential as PublicKeyCredential;
  const { name } = Object(cause);
  if (name === "SecurityError") {
    const message = "Passkeys need a site with a name, such as localhost, rather than a numeric address.";
    throw new KeyfoldError("passkey_unsupported", message, { cause });
  }
  if (name === "NotSupportedError" || name === "ConstraintError") throw cannotUnlock();
  throw new KeyfoldError("passkey_cancelled", "The passkey was not used. Try again, or use your password.", {
    cause,
  });
}

export function prfRequest(): AuthenticationExtensionsClientInputs {
  return { prf: { eval: { first: toUtf8("keyfold/v1/passkey") } } };
}

export function unlockKey(credential: PublicKeyCredential): UnlockKey {
  const first = credential.getClientExtensionResults().prf?.results?.first;
  if (!first) throw cannotUnlock();
  const output = new Uint8Array(first as ArrayBuffer);
  try {
    return UnlockKey.fromPasskey(output);
  } finally {
    output.fill(0);
  }
}

/** The authenticator lacks the PRF extension. */
export function cannotUnlock(): KeyfoldError {
  return new KeyfoldError(
    "passkey_unsupported",
    "This kind of passkey cannot unlock encrypted data. Use one from another device or password manager, or your password.",
  );
}
