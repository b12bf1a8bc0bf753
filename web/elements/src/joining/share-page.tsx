// A share, for someone who needs no login. Only the button uses it up, so a program that follows the link does not.

import type { OpenedShare } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useLoad } from "../../../ui/async.ts";
import { CopyButton } from "../../../ui/copy-button.tsx";
import { hasCode } from "../../../ui/explain.ts";
import { Form } from "../../../ui/form.tsx";
import { formatMoment } from "../../../ui/locale.ts";
import { Failure, Loading, Outcome } from "../../../ui/page.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { Home, useHost } from "../host.tsx";
import { forgetInvitation } from "../link-secrets.ts";

export function SharePage({ link }: { link: string }): VNode {
  const { keyfold, emit } = useHost();
  const { value: preview, error, reload } = useLoad(() => keyfold.previewShare(link), [link]);
  const [opened, setOpened] = useState<{ share: OpenedShare; isShownHere: boolean }>();
  if (hasCode(error, "invite_used", "invite_expired", "invite_revoked", "invite_not_found"))
    return (
      <Outcome icon="clock" title={t("shared.gone", "This is no longer shared")}>
        <p>
          {hasCode(error, "invite_used")
            ? t(
                "shared.used",
                "It has been opened as often as it may be. If that wasn’t you, tell the person who sent it.",
              )
            : t(
                "shared.ended",
                "It has expired or was withdrawn. Ask the person who sent it for a new link.",
              )}
        </p>
        <Home after={forgetInvitation} />
      </Outcome>
    );
  if (error) return <Failure error={error} retry={reload} />;
  if (!preview) return <Loading />;

  const open = async (): Promise<void> => {
    const share = await keyfold.openShare(link);
    setOpened({ share, isShownHere: emit("keyfold-share", { share }) });
  };
  const { sharerName, label, expiresAt, maxUses } = preview;
  return (
    <Outcome icon="link" tone="good" title={t("shared.title", "Shared with you")}>
      <p>
        {tx("shared.from", "The sender gave their name as {name}.", { name: <Own strong>{sharerName}</Own> })}
      </p>
      {label && (
        <p class="strong">
          <Own>{label}</Own>
        </p>
      )}
      {opened ? (
        <>
          {opened.isShownHere && <Value value={opened.share.value} />}
          <Home after={forgetInvitation} />
        </>
      ) : (
        <>
          <p class="muted">
            {t(
              "shared.uses",
              { one: "It can be opened once.", other: "It can be opened {count} times in all." },
              { count: maxUses },
            )}{" "}
            {expiresAt && t("expiry.at", "Expires {time}", { time: formatMoment(expiresAt) })}
          </p>
          <Form submit={t("shared.open", "Open it")} onSubmit={open} />
        </>
      )}
    </Outcome>
  );
}

function Value({ value }: { value: unknown }): VNode {
  const text = typeof value === "string" ? value : JSON.stringify(value, null, 2);
  return (
    <>
      <p class="secret long shared" dir="auto" translate={false}>
        {text}
      </p>
      <CopyButton text={text} label={t("shared.copy", "Copy it")} class="primary" />
      <p class="hint">
        {t("shared.keep", "Keep it now. Once you leave this page, the link may not work again.")}
      </p>
    </>
  );
}
