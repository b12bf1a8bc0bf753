export interface Mail {
  to: string;
  subject: string;
  text: string;
  html: string;
  /** The whole message, with its headers. */
  raw: string;
  /** The six digits that verify an address, if the mail has them. */
  code: string | undefined;
  /** The URLs in `text`, in order. */
  links: string[];
}

/** Reads one message of the server's, such as an SMTP server of your own has received. */
export async function parseMail(message: Uint8Array): Promise<Mail> {
  // Many tests read no mail.
  const { default: PostalMime } = await import("postal-mime");
  const { to, subject = "", text = "", html = "" } = await PostalMime.parse(message);
  return {
    to: to?.[0]?.address ?? "",
    subject,
    text,
    html,
    raw: new TextDecoder().decode(message),
    code: text.match(/^[ \t]*(\d{6})[ \t]*$/m)?.[1],
    links: text.match(/https?:\/\/[^\s<>]+/g) ?? [],
  };
}
