import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { encode } from "uqr";
import { CopyButton } from "../ui/copy-button.tsx";
import { Icon } from "../ui/icon.tsx";
import { formatMoment } from "../ui/locale.ts";

const CODE_LENGTH = 22;

interface ShareProps {
  accountName: string;
  link: string;
  token: string;
  email: string | null;
  expiresAt: Date | null;
  maxUses: number;
  approval: boolean;
}

/** Every way to pass an invitation on by hand. None of them goes through the server. */
export function SharePanel({
  accountName,
  link,
  token,
  email,
  expiresAt,
  maxUses,
  approval,
}: ShareProps): VNode {
  const isCode = token.length === CODE_LENGTH;
  const subject = `Join ${accountName} on Keyfold`;
  const body = `${subject}:\r\n\r\n${link}\r\n`;
  const to = encodeURIComponent(email ?? "").replace("%40", "@");
  const mailto = `mailto:${to}?subject=${encodeURIComponent(subject)}&body=${encodeURIComponent(body)}`;
  // Closing the share sheet rejects, and is no failure.
  const share = (): Promise<void> => navigator.share({ title: subject, url: link }).catch(() => {});
  const anyone = maxUses === 1 ? "The first person to use it" : `Up to ${maxUses} people who have it`;
  return (
    <div class="stack">
      <div class="share">
        <QrCode text={link} />
        <div class="stack tight">
          <p>
            {isCode
              ? "Read out the code, or let them scan this."
              : "Send the link in a private message, or let them scan this."}{" "}
            {email ? (
              <>
                Only <bdi class="strong">{email}</bdi>
              </>
            ) : (
              anyone
            )}{" "}
            can {approval ? "ask to join" : "join"}.
          </p>
          <p class="muted">{expiresAt ? `Expires ${formatMoment(expiresAt)}` : "Doesn’t expire"}</p>
        </div>
      </div>
      <p class={isCode ? "secret" : "secret long"} translate={false}>
        {isCode ? token : link}
      </p>
      {isCode && <p class="hint">They enter it at {new URL("join", document.baseURI).href}</p>}
      <div class="actions even">
        <CopyButton text={isCode ? token : link} label={isCode ? "Copy code" : "Copy link"} class="primary" />
        {"share" in navigator && (
          <button type="button" class="button" onClick={share}>
            <Icon name="share" />
            Share
          </button>
        )}
        <a class="button" href={mailto}>
          <Icon name="mail" />
          Email it
        </a>
      </div>
    </div>
  );
}

function QrCode({ text }: { text: string }): VNode {
  const { size, path } = useMemo(() => {
    const { size, data } = encode(text, { ecc: "M", border: 4 });
    return {
      size,
      path: data.flatMap((row, y) => row.map((dark, x) => (dark ? `M${x} ${y}h1v1h-1z` : ""))).join(""),
    };
  }, [text]);
  return (
    <svg class="qr" viewBox={`0 0 ${size} ${size}`} role="img" aria-label="QR code of the invitation link">
      <path d={path} />
    </svg>
  );
}
