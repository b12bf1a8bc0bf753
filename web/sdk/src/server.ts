// `keyfold/server`: for an app's own back end. It holds no key, loads no wasm, and needs only WebCrypto and fetch.

import {
  createRemoteJWKSet,
  customFetch,
  errors,
  type JWTPayload,
  type JWTVerifyGetKey,
  jwtVerify,
} from "jose";
import { MembershipChecks, refused } from "./back-end/membership-checks.ts";
import { invalid, KeyfoldError, unsupported } from "./errors.ts";
import type { Role } from "./generated/wire.ts";
import { isId, only, requiredText, serverUrl } from "./inputs.ts";

export * from "./back-end/admin.ts";
export * from "./back-end/webhook.ts";
export { KeyfoldError, type KeyfoldErrorCode } from "./errors.ts";
export type { Role };

export interface VerifyOptions {
  /** The Keyfold server. */
  url: string | URL;
  /** What the page passed to `membershipToken`. */
  audience: string;
  /** The account that owns the data. Anyone can make an account, so "any" proves only that someone is signed in. */
  accountId: string;
  /** The server's `--public-url`, if the back end reaches it at another address. */
  issuer?: string | URL | undefined;
  /** Pass the same function each time, because keys and answers are cached for each. */
  fetch?: typeof fetch | undefined;
}

export interface Membership {
  /** The same for a person in every account, and after they get new keys. Grant access by `accountId`, not by this. */
  userId: string;
  /** The `sub` of their JWT, if they have come by the app's own login. */
  externalId: string | null;
  /** Their id in `account.members()` and `account.people()`. It changes when they get new keys. */
  memberId: string;
  accountId: string;
  role: Role;
  /** The account's epoch when the token was made. */
  epoch: number;
  /** Refuse a new row or file whose `epochOf` is lower: someone who has gone holds its key. A join does not raise it. */
  minEpoch: number;
  expiresAt: Date;
}

const ROLES: unknown[] = ["viewer", "member", "admin", "owner"];
/** How soon a key that nobody has heard of makes the back end ask for the keys again. */
const COOLDOWN_MS = 5_000;
const KEYS_KEPT_MS = 5 * 60_000;

/** What is kept of one Keyfold server between calls. */
interface Server {
  keys: JWTVerifyGetKey;
  checks: MembershipChecks;
}

const servers = new WeakMap<typeof fetch, Map<string, Server>>();

/**
 * Checks a token from `account.membershipToken()`, with or without "Bearer " before it, and asks the server whether its
 * sign-in and role still hold. A bad one is `token_invalid` or `token_expired`. `network` means that the server could
 * not be asked, which is not the caller's fault.
 */
export async function verifyMembership(
  token: string | null | undefined,
  options: VerifyOptions,
): Promise<Membership> {
  only(options, "url", "audience", "accountId", "issuer", "fetch");
  const url = serverUrl(options?.url, "`url`");
  const audience = requiredText(options.audience, "`audience`", 256);
  const issuer = options.issuer === undefined ? url : serverUrl(options.issuer, "`issuer`");
  const accountId = wantedAccount(options.accountId);
  const jwt = typeof token === "string" ? token.trim().replace(/^bearer\s+/i, "") : "";
  if (jwt === "") throw new KeyfoldError("token_invalid", "No membership token was given.");

  const { keys, checks } = serverAt(url, options.fetch ?? globalThis.fetch);
  const { payload } = await jwtVerify(jwt, keys, {
    issuer,
    audience,
    algorithms: ["ES256"],
    typ: "keyfold-membership+jwt",
    requiredClaims: ["exp"],
  }).catch((error: unknown) => {
    throw explain(error);
  });
  const membership = read(payload);
  if (accountId !== "any" && membership.accountId !== accountId) throw refused("is for another account");
  return { ...membership, ...(await checks.requireCurrent(jwt, audience, membership.accountId)) };
}

/** The epoch that an encrypted row or file names. Its first 8 bytes are enough. Nothing is verified. */
export function epochOf(sealed: ArrayBufferView | ArrayBuffer): number {
  const isBuffer = Object.prototype.toString.call(sealed) === "[object ArrayBuffer]";
  if (!isBuffer && !ArrayBuffer.isView(sealed)) throw invalid("`epochOf` takes bytes.");
  const front = ArrayBuffer.isView(sealed)
    ? new DataView(sealed.buffer, sealed.byteOffset, sealed.byteLength)
    : new DataView(sealed);
  const kind = front.byteLength < 8 ? "" : String.fromCharCode(...[0, 1, 2].map((at) => front.getUint8(at)));
  if (kind !== "kfr" && kind !== "kff")
    throw invalid("These bytes are not a row or a file that Keyfold encrypted.");
  if (front.getUint8(3) !== 1) throw unsupported("This row or file");
  return front.getUint32(4);
}

function wantedAccount(value: unknown): string {
  if (value === "any") return value;
  const id = typeof value === "string" ? value.trim().toLowerCase() : value;
  if (isId(id)) return id;
  throw invalid(
    '`accountId` must be the 64 hex digits of the account that owns the data, or "any" if a token for any account will do.',
  );
}

function serverAt(url: string, fetcher: typeof fetch): Server {
  const byUrl = servers.get(fetcher) ?? new Map<string, Server>();
  const server = byUrl.get(url) ?? { keys: keysOf(url, fetcher), checks: new MembershipChecks(url, fetcher) };
  servers.set(fetcher, byUrl.set(url, server));
  return server;
}

function keysOf(url: string, fetcher: typeof fetch): JWTVerifyGetKey {
  const keys = createRemoteJWKSet(new URL(`${url}/api/v1/jwks.json`), {
    cooldownDuration: COOLDOWN_MS,
    cacheMaxAge: KEYS_KEPT_MS,
    [customFetch]: (address, init) => fetcher(address, init),
  });
  return (header, token) =>
    Promise.resolve(keys(header, token)).catch((cause: unknown) => {
      if (cause instanceof errors.JWKSNoMatchingKey || cause instanceof errors.JWKSMultipleMatchingKeys)
        throw cause;
      throw new KeyfoldError(
        "network",
        `The keys at ${url}/api/v1/jwks.json could not be fetched. Check \`url\`, and that the server runs.`,
        { cause },
      );
    });
}

function read({
  sub,
  member,
  account,
  role,
  epoch,
  exp = 0,
}: JWTPayload): Omit<Membership, "minEpoch" | "externalId"> {
  if (!isId(sub) || !isId(member) || !isId(account) || !ROLES.includes(role) || !Number.isInteger(epoch)) {
    throw refused("lacks a claim");
  }
  const expiresAt = new Date(exp * 1000);
  return {
    userId: sub,
    memberId: member,
    accountId: account,
    role: role as Role,
    epoch: epoch as number,
    expiresAt,
  };
}

/** The library's errors hold the token's claims, so none is passed on as a cause. */
function explain(error: unknown): KeyfoldError {
  if (error instanceof KeyfoldError) return error;
  if (error instanceof errors.JWTExpired)
    return new KeyfoldError("token_expired", "The membership token has expired. Get a new one.");
  const claim = error instanceof errors.JWTClaimValidationFailed ? error.claim : undefined;
  if (claim === "aud") return refused("is for another `audience`");
  if (claim === "iss")
    return refused("names another server. If `url` is not its --public-url, pass that as `issuer`");
  return refused("is not one that this Keyfold server has signed");
}
