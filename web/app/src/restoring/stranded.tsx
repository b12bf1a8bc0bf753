import type { VNode } from "preact";
import { useLoad } from "../../../ui/async.ts";
import { Notice } from "../../../ui/notice.tsx";
import { keyfold } from "../session.ts";

/** Leads to the copies of a login that the server may no longer know. Nothing if there are none. */
export function Stranded(): VNode | null {
  const { value: found } = useLoad(() => keyfold.hasStrandedCopies());
  if (!found) return null;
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
