import { useMemo } from "preact/hooks";
import { useLoad } from "../../../ui/async.ts";
import { namesOf } from "../ledger/describe.ts";
import type { OpenAccount } from "./live-account.ts";

/** The authors' names: at once as this device remembers them, and then as the server has them. */
export function useNames({ account, ledger, membership, offline }: OpenAccount): Map<string, string> {
  // A merge after a restore brings authors who are in no change of the members.
  const restored = useMemo(
    () => new Set(ledger.transactions.filter((row) => row.restoredBy).map((row) => row.author)).size,
    [ledger],
  );
  const { value: remembered } = useLoad(() => account.rememberedPeople());
  const { value: fetched } = useLoad(() => account.people(), [membership, offline, restored]);
  return useMemo(() => namesOf(fetched ?? remembered ?? []), [fetched, remembered]);
}
