// For `keyfold/server`: checking an event that the Keyfold server has posted, as Standard Webhooks says.

import { concat, fromBase64, fromUtf8, toUtf8 } from "../bytes.ts";
import { invalid, KeyfoldError } from "../errors.ts";
import type { Role } from "../generated/wire.ts";
import { bytes, requiredText } from "../inputs.ts";

interface AboutPerson {
  accountId: string;
  /** As `verifyMembership` gives it. Null if the user has been erased. */
  userId: string | null;
  externalId: string | null;
  memberId: string;
}

/** `id` is the same in each try of one event. Later releases may add types. */
export type WebhookEvent = { id: string; timestamp: string } & (
  | { type: "account.created" | "member.role_changed"; data: AboutPerson & { role: Role } }
  | { type: "member.joined"; data: AboutPerson & { role: Role; invitationId: string } }
  | { type: "member.removed"; data: AboutPerson & { reason: "removed" | "left" } }
  | { type: "request.created"; data: AboutPerson & { invitationId: string } }
  | { type: "request.declined"; data: AboutPerson }
  | {
      type: "invitation.ended";
      data: { accountId: string; invitationId: string; reason: "used" | "revoked" | "expired" };
    }
);

/** A request's, from `fetch` or from Node. */
export type WebhookHeaders = Pick<Headers, "get"> | Record<string, string | string[] | undefined>;

const LEEWAY_SECONDS = 300;

/** `body` is the request's as it came, not parsed. A false or old event is `token_invalid`. */
export async function verifyWebhook(
  body: string | Uint8Array,
  headers: WebhookHeaders,
  secret: string,
): Promise<WebhookEvent> {
  const raw = typeof body === "string" ? toUtf8(body) : bytes(body, "`body`, as it came and not parsed,");
  const material = decoded(requiredText(secret, "`secret`", 1_000).replace(/^whsec_/, ""));
  if (material.length === 0) throw invalid("`secret` must be the server's KEYFOLD_WEBHOOK_SECRET.");
  const [id, time, signatures] = ["id", "timestamp", "signature"].map((name) =>
    header(headers, `webhook-${name}`),
  );
  if (!id || !time || !signatures)
    throw refused("lacks its webhook-id, webhook-timestamp or webhook-signature");
  if (!(Math.abs(Date.now() / 1000 - Number(time)) <= LEEWAY_SECONDS))
    throw refused("was signed more than five minutes from this machine's time");

  const key = await crypto.subtle.importKey("raw", material, { name: "HMAC", hash: "SHA-256" }, false, [
    "verify",
  ]);
  const signed = concat([toUtf8(`${id}.${time}.`), raw]);
  for (const signature of signatures.split(" ").filter((each) => each.startsWith("v1,"))) {
    if (await crypto.subtle.verify("HMAC", key, decoded(signature.slice(3)), signed))
      return { id, ...JSON.parse(fromUtf8(raw)) };
  }
  throw refused("is not signed with this secret, or its body was changed on the way");
}

function header(headers: WebhookHeaders, name: string): string {
  if (typeof headers?.get === "function") return headers.get(name) ?? "";
  return String(Object.entries(headers ?? {}).find(([own]) => own.toLowerCase() === name)?.[1] ?? "");
}

function decoded(base64: string): Uint8Array<ArrayBuffer> {
  try {
    return fromBase64(base64);
  } catch {
    return new Uint8Array();
  }
}

function refused(why: string): KeyfoldError {
  return new KeyfoldError("token_invalid", `The event ${why}.`);
}
