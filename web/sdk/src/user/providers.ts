// Getting an identity provider's word for who someone is. It unlocks nothing.

import { randomBytes, toBase64, toHex } from "../bytes.ts";
import { KeyfoldError } from "../errors.ts";
import type { ProviderFinish, ProviderStart, Ticket } from "../generated/wire.ts";
import { text, webUrl } from "../inputs.ts";
import * as answers from "../transport/answers.ts";
import type { ProviderLogin } from "../types.ts";
import type { Device } from "./device.ts";
import { bareJwt, describeLogin } from "./vouching.ts";

/** Where there is no page to be unloaded. */
const verifiers = new WeakMap<Device, string>();

export async function startProviderSignIn(
  device: Device,
  provider: string,
  returnTo: string | URL,
): Promise<string> {
  // It binds the sign-in to this tab: whoever else is led to the return address cannot finish it.
  const verifier = randomBytes(32);
  const body: ProviderStart = {
    provider: text(provider, "`provider`"),
    challenge: toHex(new Uint8Array(await crypto.subtle.digest("SHA-256", verifier))),
    // A fragment may be an invitation's token.
    returnTo: webUrl(returnTo, "`returnTo`").href.replace(/#.*/, ""),
  };
  const { url } = await device.api.ask("POST /sso/start", answers.providerStart, { body });
  verifiers.set(device, toBase64(verifier));
  inTab((storage) => storage.setItem(itemName(device), toBase64(verifier)));
  return url;
}

export async function finishProviderSignIn(device: Device, returnedTo: string | URL): Promise<ProviderLogin> {
  const answer = new URLSearchParams(webUrl(returnedTo, "The return address").hash.slice(1));
  const verifier = verifiers.get(device) ?? inTab((storage) => storage.getItem(itemName(device)));
  verifiers.delete(device);
  inTab((storage) => storage.removeItem(itemName(device)));

  const [state, code] = [answer.get("state"), answer.get("code")];
  if (!state || !code) {
    // Anyone can write this address, so no more than an error's name is repeated from it.
    const reason = answer.get("error")?.match(/^\w{1,40}$/)?.[0] ?? "no answer";
    throw new KeyfoldError("provider_failed", `The provider did not sign you in (${reason}). Try again.`);
  }
  if (!verifier)
    throw new KeyfoldError("provider_failed", "This sign-in was not begun in this tab. Start it again.");
  const body: ProviderFinish = { state, code, verifier };
  return hold(device, await device.api.ask("POST /sso/finish", answers.ticket, { body, once: true }));
}

export async function presentJwt(device: Device, jwt: string): Promise<ProviderLogin> {
  const body = { jwt: bareJwt(jwt) };
  return hold(device, await device.api.ask("POST /sso/jwt", answers.ticket, { body }));
}

/** The word of the app's login or of a provider, for a step that signs in. */
export async function ticketOf(device: Device): Promise<Ticket | undefined> {
  return device.appLogin ? device.appLogin.ticket() : device.ticket;
}

function hold(device: Device, ticket: Ticket): ProviderLogin {
  device.ticket = ticket;
  return describeLogin(ticket);
}

function itemName(device: Device): string {
  return `keyfold:${device.server.url}#verifier`;
}

/** Node and workers have no sessionStorage, and a browser may forbid it. */
function inTab<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(sessionStorage);
  } catch {
    return undefined;
  }
}
