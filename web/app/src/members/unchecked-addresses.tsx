import type { VNode } from "preact";
import { serverInfo } from "../session.ts";
import { useStore } from "../store.ts";
import { Notice } from "../ui/notice.tsx";

/** Nothing on a server that verifies addresses. */
export function UncheckedAddresses(): VNode | null {
  if (useStore(serverInfo)?.verifiesEmail !== false) return null;
  return (
    <Notice>
      <strong>Email addresses are unchecked on this server.</strong> Anyone can sign up with any address, so
      don’t rely on one to know who someone is.
    </Notice>
  );
}
