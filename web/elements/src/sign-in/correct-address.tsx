import type { User } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { lazy } from "../../../ui/lazy.tsx";
import { t } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";

const AddressDialog = lazy(async () => (await import("../settings/address-dialog.tsx")).AddressDialog);

/** For an address that is not confirmed yet, and may be mistyped. */
export function CorrectAddress({ user }: { user: User }): VNode | null {
  const [open, setOpen] = useState(false);
  if (useHost().keyfold.appLogin) return null;
  return (
    <>
      <button type="button" class="text-button" aria-haspopup="dialog" onClick={() => setOpen(true)}>
        {t("address.correct", "Correct the address")}
      </button>
      {open && <AddressDialog user={user} onClose={() => setOpen(false)} />}
    </>
  );
}
