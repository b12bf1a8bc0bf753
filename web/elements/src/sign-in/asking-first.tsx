// A password manager may fill in a password that leads away from the login in use. Every way in asks before that.

import type { Confirmation } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { isKeyfolds } from "../../../ui/explain.ts";
import { lazy } from "../../../ui/lazy.tsx";
import type { Attempt, Question } from "./question.ts";

const TwoLoginsDialog = lazy(async () => (await import("./two-logins.tsx")).TwoLoginsDialog);

interface AskingFirst {
  /** Ends when the person is signed in, or is being asked. */
  enter(earlier: Confirmation, attempt: Attempt, email?: string): Promise<void>;
  /** To be drawn, outside any form. */
  question: VNode | null;
}

export function useAskingFirst(around: Question["around"] = (attempt) => attempt()): AskingFirst {
  const [asked, ask] = useState<Question | null>(null);
  const enter: AskingFirst["enter"] = async (earlier, attempt, email) => {
    try {
      await around(() => attempt({ askFirst: true }));
    } catch (error) {
      if (!isKeyfolds(error) || (error.reason !== "reset" && error.reason !== "sign_up")) throw error;
      ask({ reason: error.reason, earlier, email, attempt, around });
    }
  };
  return { enter, question: asked && <TwoLoginsDialog {...asked} onClose={() => ask(null)} /> };
}
