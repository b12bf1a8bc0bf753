import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { useAction } from "./async.ts";
import { CopyButton } from "./copy-button.tsx";
import { ActionButton } from "./form.tsx";
import { Icon } from "./icon.tsx";
import { ErrorNotice } from "./notice.tsx";
import { t } from "./texts.tsx";

export interface TextFile {
  name: string;
  type: string;
  text: string;
}

interface SaveProps {
  file: () => TextFile | Promise<TextFile>;
  children: ComponentChildren;
}

/** Saves a file that is made on this device. The browser inside another app may drop it in silence, so other ways follow. */
export function SaveButton({ file, children }: SaveProps): VNode {
  const [action, [saved, setSaved]] = [useAction(), useState<TextFile>()];
  const save = async (): Promise<void> => {
    const made = await file();
    const link = document.createElement("a");
    link.href = URL.createObjectURL(fileOf(made));
    link.download = made.name;
    link.click();
    // Safari reads the blob only after its own "download?" question is answered.
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
    setSaved(made);
  };
  return (
    <>
      <ActionButton action={action} onClick={save}>
        <Icon name="download" />
        <span>{children}</span>
      </ActionButton>
      {(saved || Boolean(action.error)) && (
        <div class="after-saving">
          <ErrorNotice error={action.error} />
          {saved && <OtherWays saved={saved} />}
        </div>
      )}
    </>
  );
}

function OtherWays({ saved }: { saved: TextFile }): VNode {
  const files = [fileOf(saved)];
  const shared = navigator.canShare?.({ files }) ? { files } : { text: saved.text };
  // Closing the share sheet rejects, and is no failure.
  const share = (): Promise<void> => navigator.share(shared).catch(() => {});
  return (
    <div class="actions">
      <span class="hint">{t("save.missing", "No file in your downloads?")}</span>
      {"share" in navigator && (
        <button type="button" class="button small" onClick={share}>
          <Icon name="share" />
          {t("share.share", "Share")}
        </button>
      )}
      <CopyButton class="small" text={saved.text} label={t("save.copy", "Copy its text")} />
    </div>
  );
}

function fileOf({ name, type, text }: TextFile): File {
  return new File([text], name, { type });
}
