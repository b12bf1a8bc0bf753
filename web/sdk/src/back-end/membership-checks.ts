// For `keyfold/server`: asks the Keyfold server whether a token still holds, and keeps a yes for a moment.

import { KeyfoldError } from "../errors.ts";
import type { CheckedMembership, Problem } from "../generated/wire.ts";

/** Counted from the question, so a slow answer does not make a token outlive its end by more. */
const KEPT_MS = 3_000;
const MOST_KEPT = 10_000;
const TIMEOUT_MS = 5_000;

type Verdict = Pick<CheckedMembership, "minEpoch" | "externalId">;

interface Check {
  askedAt: number;
  verdict: Promise<Verdict>;
}

export class MembershipChecks {
  readonly #url: string;
  readonly #fetch: typeof fetch;
  /** By token, oldest first. */
  readonly #checks = new Map<string, Check>();

  constructor(url: string, fetcher: typeof fetch) {
    this.#url = url;
    this.#fetch = fetcher;
  }

  /** `audience` and `account` are the token's own. Rejects unless the server says yes. */
  requireCurrent(token: string, audience: string, account: string): Promise<Verdict> {
    const now = performance.now();
    for (const [oldest, { askedAt }] of this.#checks) {
      if (now - askedAt < KEPT_MS && this.#checks.size < MOST_KEPT) break;
      this.#checks.delete(oldest);
    }
    const kept = this.#checks.get(token);
    if (kept) return kept.verdict;

    const check = { askedAt: now, verdict: this.#ask(token, audience, account) };
    this.#checks.set(token, check);
    check.verdict.catch(() => this.#checks.get(token) === check && this.#checks.delete(token));
    return check.verdict;
  }

  async #ask(token: string, audience: string, account: string): Promise<Verdict> {
    const [route, fetcher] = [`${this.#url}/api/v1/membership`, this.#fetch];
    const unanswered = (what: string, cause?: unknown): KeyfoldError =>
      new KeyfoldError(
        "network",
        `The token could not be checked, since ${route} ${what}. Check \`url\`, and that the server runs and is up to date.`,
        { cause },
      );
    let status: number;
    let answer: Partial<CheckedMembership & Problem>;
    try {
      const response = await fetcher(`${route}?${new URLSearchParams({ audience, account })}`, {
        headers: { authorization: `Bearer ${token}` },
        redirect: "manual",
        // Some frameworks put a cache into `fetch`.
        cache: "no-store",
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      status = response.status;
      answer = Object(await response.json().catch(() => ({})));
    } catch (cause) {
      throw unanswered("did not answer", cause);
    }
    if (status === 401 && answer.code === "unauthenticated")
      throw refused("no longer holds: its sign-in, membership or role has ended. Get a new one");
    const { accountId, minEpoch, externalId } = answer;
    if (status !== 200 || accountId !== account || minEpoch === undefined || !Number.isInteger(minEpoch))
      throw unanswered(`gave no verdict (status ${status})`);
    return { minEpoch, externalId: typeof externalId === "string" ? externalId : null };
  }
}

export function refused(why: string): KeyfoldError {
  return new KeyfoldError("token_invalid", `The membership token ${why}.`);
}
