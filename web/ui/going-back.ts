// Lets a dialog hear of Back before any router does. Listeners on the window run in the order in which they were added.

const guards = new Set<(event: Event) => void>();

/** Call it before the app's router starts. */
export function listenForBack(): void {
  addEventListener("popstate", ask);
}

export function guardBack(guard: (event: Event) => void, signal: AbortSignal): void {
  guards.add(guard);
  signal.addEventListener("abort", () => guards.delete(guard));
}

function ask(event: Event): void {
  for (const guard of [...guards]) if (!event.cancelBubble) guard(event);
}
