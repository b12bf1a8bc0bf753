// What the ways of being vouched for have in common.

import type { Ticket } from "../generated/wire.ts";
import { text } from "../inputs.ts";
import type { ProviderLogin } from "../types.ts";

export function bareJwt(jwt: unknown): string {
  return text(jwt, "The JWT")
    .trim()
    .replace(/^Bearer\s+/i, "");
}

export function describeLogin({ email, name, registered, hasPassword, hasPasskey }: Ticket): ProviderLogin {
  return { email, name, isNew: !registered, hasPassword, hasPasskey };
}
