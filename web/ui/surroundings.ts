import { createContext } from "preact";

/** What the parts of a screen need of the page or the element that they are drawn in. */
export interface Surroundings {
  /** Hears of each new heading, and may give it the focus. */
  onTitle(title: string, heading: HTMLElement): void;
  /** Present inside a shadow root: its host. */
  element?: HTMLElement;
}

export const Around = createContext<Surroundings>({ onTitle() {} });

/** Runs a step that changes nothing. Only during such steps can the dialog be cancelled, which throws. */
export type Cancellably = <T>(step: (signal?: AbortSignal) => Promise<T>) => Promise<T>;

/** What a form or a button needs of the dialog that it is in. */
export interface DialogLife {
  /** Keeps the dialog open until `work` has ended. If it `saves` what was typed, that is then no longer at risk. */
  attend(work: (cancellably: Cancellably) => unknown, saves?: boolean): unknown;
  /** Work is past its point of no return, so `close` does nothing. */
  held: boolean;
  close(): void;
}

export const InDialog = createContext<DialogLife>({
  attend: (work) => work((step) => step()),
  held: false,
  close() {},
});
