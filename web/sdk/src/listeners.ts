/** Callers' callbacks. One that throws is reported, and disturbs neither the others nor the SDK. */
export class Listeners<T> {
  readonly #all = new Set<(value: T) => void>();

  get size(): number {
    return this.#all.size;
  }

  /** Returns a function that removes the listener. */
  add(listener: (value: T) => void): () => void {
    // Wrapped, so that one function can be added twice and removed once.
    const own = (value: T): void => tell(listener, value);
    this.#all.add(own);
    return () => void this.#all.delete(own);
  }

  emit(value: T): void {
    for (const listener of [...this.#all]) if (this.#all.has(listener)) listener(value);
  }
}

export function tell<T>(listener: ((value: T) => void) | undefined, value: T): void {
  try {
    listener?.(value);
  } catch (error) {
    console.error("A Keyfold listener threw:", error);
  }
}
