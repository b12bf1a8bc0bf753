const TRAVEL_MS = 1_000;

/** The server's time. Expiry is judged by it, so a device whose own clock is wrong still invites and joins. */
export class Clock {
  #ahead = 0;

  now(): number {
    return Date.now() + this.#ahead;
  }

  set(serverNow: number): void {
    const ahead = serverNow - Date.now();
    // Such a difference is only the answer's way here, and must not date a write before the moment that it was made.
    this.#ahead = ahead < 0 && ahead > -TRAVEL_MS ? 0 : ahead;
  }
}

/** The server takes an entry or a commit whose time is this far ahead of its own. */
export const AHEAD_MS = 60_000;
