// The error for an answer that is not a success.

import { fromUtf8 } from "../bytes.ts";
import { KeyfoldError } from "../errors.ts";
import type { Problem } from "../generated/wire.ts";
import { isId } from "../inputs.ts";

export function refusal({ status, headers }: Response, body: Uint8Array): KeyfoldError {
  const retryAfter = Number(headers.get("retry-after")) || undefined;
  const { code, detail, accountId } = problem(body);
  if (typeof code === "string" && typeof detail === "string") {
    const details = { status, retryAfter, accountId: isId(accountId) ? accountId : undefined };
    return new KeyfoldError(code, detail, details);
  }

  // Something in front of the server has answered.
  if (status === 413) {
    return new KeyfoldError("too_large", "A proxy in front of the server refused a request as too large.", {
      status,
    });
  }
  if (status === 429) {
    return new KeyfoldError("rate_limited", "Too many requests. Wait a little.", { status, retryAfter });
  }
  if (status >= 500) {
    return new KeyfoldError("unavailable", "The server is not available just now. Try again shortly.", {
      status,
    });
  }
  const message = `The answer (HTTP ${status}) is not a Keyfold server's. Check the server's address.`;
  return new KeyfoldError("network", message, { status });
}

function problem(body: Uint8Array): Partial<Problem> {
  try {
    return Object(JSON.parse(fromUtf8(body)));
  } catch {
    return {};
  }
}
