/** The server's time. Expiry is judged by it, so a device whose own clock is wrong still invites and joins. */
export class Clock {
  #ahead = 0;

  now(): number {
    return Date.now() + this.#ahead;
  }

  set(serverNow: number): void {
    this.#ahead = serverNow - Date.now();
  }
}
