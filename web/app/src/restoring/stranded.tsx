import type { VNode } from "preact";
import { useLoad } from "../../../ui/async.ts";
import { Notice } from "../../../ui/notice.tsx";
import { keyfold } from "../session.ts";

/** Leads to the copies of a login that the server may no longer know. Nothing if there are none. */
export function Stranded({ aside }: { aside?: boolean }): VNode | null {
  const { value: found } = useLoad(() => keyfold.hasStrandedCopies());
  if (!found) return null;
  // Most who were signed out only have to sign in again.
  if (aside)
    return (
      <p class="aside below-page">
        Can’t sign in any more? This device still has accounts from an earlier sign-in.{" "}
        <a href="copies">Open the copies</a>
      </p>
    );
  const link = (
    <a class="button small" href="copies">
      Open the copies
    </a>
  );
  return (
    <Notice icon="download" action={link}>
      <strong>This device still has accounts from an earlier sign-in.</strong> If they are yours and that
      login no longer works, you can open and save them.
    </Notice>
  );
}
