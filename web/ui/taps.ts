// A second tap never lands on something that the first has put there: for a moment, that spot takes no tap.

const DEAF_MS = 500;
/** How far apart the two taps of one finger fall. */
const REACH_PX = 32;
const CONTROLS = "a, button, input, label, select, summary, textarea";

let last: { x: number; y: number; until: number } | undefined;

/** Guards the taps on buttons and links within `area`. The second one may fall outside it, as when a dialog has closed. */
export function guardTaps(area: EventTarget, signal?: AbortSignal): void {
  area.addEventListener("click", note as EventListener, { capture: true, signal });
  // These listeners are the same for every area, and so are added once.
  for (const type of ["pointermove", "pointerdown", "click"] as const) addEventListener(type, shield, true);
  addEventListener("keydown", forget, true);
}

/** For when the work of a tap ends, which changes the screen as the tap itself did. */
export function guardAgain(): void {
  if (last) last.until = performance.now() + DEAF_MS;
}

function note(event: MouseEvent): void {
  // A click by the keyboard or a screen reader has no count, and aims at no spot.
  const isTap = event.detail > 0 && controlOf(event)?.matches("a, button");
  last = isTap ? { x: event.x, y: event.y, until: performance.now() + DEAF_MS } : undefined;
}

function forget(): void {
  last = undefined;
}

function shield(event: MouseEvent): void {
  const left =
    last && Math.hypot(event.x - last.x, event.y - last.y) < REACH_PX ? last.until - performance.now() : 0;
  if (left <= 0) return;
  // It then takes no focus and does not look pressed, and an app's browser tests wait for it.
  controlOf(event)?.animate({ pointerEvents: ["none", "none"] }, left);
  if (event.type !== "click" || event.detail === 0) return;
  event.preventDefault();
  event.stopImmediatePropagation();
}

function controlOf(event: Event): Element | null {
  const [target] = event.composedPath();
  return target instanceof Element ? target.closest(CONTROLS) : null;
}
