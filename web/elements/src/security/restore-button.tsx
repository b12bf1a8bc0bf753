import type { VNode } from "preact";
import { DialogButton } from "../../../ui/dialog.tsx";
import { lazy } from "../../../ui/lazy.tsx";

const RestoreDialog = lazy(async () => (await import("./restore-dialog.tsx")).RestoreDialog);

interface RestoreButtonProps {
  from: "reset" | "sign_up";
  label: string;
  class?: string;
}

export function RestoreButton({ from, ...button }: RestoreButtonProps): VNode {
  return <DialogButton {...button}>{(close) => <RestoreDialog from={from} onClose={close} />}</DialogButton>;
}
