// An invitation's options, checked and with their defaults.

import { invalid } from "../errors.ts";
import type { Role } from "../generated/wire.ts";
import { flag, hexId, oneOf, only, shortText } from "../inputs.ts";
import type { InviteOptions } from "../types.ts";

const WEEK = 7 * 24 * 60 * 60;
const CENTURY = 100 * 365 * 24 * 60 * 60;

export interface Terms {
  email: string | null;
  role: Role;
  /** Milliseconds; null for never. */
  lifetime: number | null;
  lifetimeChosen: boolean;
  maxUses: number;
  format: "link" | "code";
  message: string | null;
  approval: boolean;
  sendEmail: boolean;
  reuse: boolean;
  to: string | undefined;
}

export function grantableRole(role: unknown): Role {
  return oneOf(role, "`role`", ["viewer", "member", "admin"]);
}

export function readTerms(options: InviteOptions): Terms {
  only(
    options,
    "email",
    "role",
    "expiresIn",
    "maxUses",
    "format",
    "message",
    "approval",
    "sendEmail",
    "reuse",
    "to",
  );
  const extent = readExtent(options);
  const email =
    options.email === undefined || options.email === null ? null : shortText(options.email, "`email`", 1_000);
  // An empty form field must not quietly make a link that anyone can use.
  if (email === "")
    throw invalid("`email` is empty. Give an address, or leave it out for a link that anyone can use.");
  const sendEmail = flag(options.sendEmail, "`sendEmail`") ?? false;
  const to = options.to === undefined ? undefined : hexId(options.to, "`to`");
  if (to && (email !== null || sendEmail || extent.maxUses > 1 || options.format === "code"))
    throw invalid(
      "An invitation with `to` is for that person alone, so it takes no `email`, `sendEmail`, `maxUses` or `format`.",
    );
  if (sendEmail && email === null) throw invalid("`sendEmail` needs an `email` to send to.");
  return {
    email,
    role: grantableRole(options.role ?? "member"),
    ...extent,
    lifetimeChosen: options.expiresIn !== undefined,
    format: oneOf(options.format ?? "link", "`format`", ["link", "code"]),
    message: shortText(options.message ?? "", "The message", 2_000) || null,
    // The server sees the token of what it mails, so that token must open no key.
    approval: (flag(options.approval, "`approval`") ?? false) || sendEmail,
    sendEmail,
    reuse: flag(options.reuse, "`reuse`") ?? email !== null,
    to,
  };
}

/** How long, and how often. */
export function readExtent(
  options: Pick<InviteOptions, "expiresIn" | "maxUses">,
): Pick<Terms, "lifetime" | "maxUses"> {
  const { expiresIn = WEEK, maxUses = 1 } = options;
  if (expiresIn !== null && !(typeof expiresIn === "number" && expiresIn > 0 && expiresIn <= CENTURY)) {
    throw invalid("`expiresIn` must be a positive number of seconds, at most 100 years, or null for never.");
  }
  if (!Number.isInteger(maxUses) || maxUses < 1 || maxUses >= 2 ** 32) {
    throw invalid("`maxUses` must be a whole number, at least 1.");
  }
  return { lifetime: expiresIn === null ? null : Math.ceil(expiresIn * 1000), maxUses };
}

export function expiry({ expiresAt }: { expiresAt: number | null }): Date | null {
  return expiresAt === null ? null : new Date(expiresAt);
}
