//! What the mails say, and their text and HTML forms.

use std::fmt::Write;

use chrono::DateTime;
use lettre::{
    Address, Message,
    message::{
        Body, Mailbox, MultiPart, SinglePart,
        header::{ContentTransferEncoding, ContentType, HeaderName, HeaderValue},
    },
};

use crate::{clock, settings::PRODUCT};

/// One mail, before it has a sender and a recipient.
pub struct Letter {
    subject: String,
    blocks: Vec<Block>,
}

/// What a notice says.
pub struct Notice<'a> {
    /// With `{product}` where the app's name goes.
    pub subject: &'a str,
    /// What happened, as a sentence.
    pub what: &'a str,
    /// Where it was done, if by the user's own login.
    pub device: Option<&'a str>,
    /// Further paragraphs.
    pub more: Vec<String>,
    /// What to do if it was someone else.
    pub remedy: &'a str,
}

enum Block {
    Text(String),
    Quote(String),
    Code(String),
    Link { label: &'static str, url: String },
}

impl Letter {
    /// Holds nothing that the person signing up chose, so it cannot carry their message to a stranger.
    pub fn verification(product: &str, code: &str, link: String) -> Self {
        let blocks = vec![
            Block::Text(format!("To confirm your address for {product}, enter this code where you gave it:")),
            Block::Code(code.into()),
            Block::Text("Or open this link, on any device:".into()),
            Block::Link { label: "Confirm my address", url: link },
            Block::Text(
                "Both work for 30 minutes. If you did not just give this address yourself, do not open the link and \
                 give the code to nobody: that would let someone else use your address."
                    .into(),
            ),
        ];
        Self { subject: format!("Confirm your address for {product}"), blocks }
    }

    /// For someone who lost both password and recovery key.
    pub fn reset(product: &str, link: String) -> Self {
        let blocks = vec![
            Block::Text(format!(
                "Someone asked to reset the {product} login for this address. A reset gives you a new password \
                 but no access to your accounts: you must ask their other members to let you back in. If you \
                 have your recovery key, use that instead, and you lose nothing."
            )),
            Block::Link { label: "Reset my login", url: link },
            Block::Text("The link works once, for 30 minutes. If you did not ask, ignore this mail.".into()),
        ];
        Self { subject: format!("Reset your {product} login"), blocks }
    }

    /// Tells of a change to how someone signs in. It has no link, so that no copy of it can lead them astray.
    pub fn notice(product: &str, notice: Notice<'_>) -> Self {
        let Notice { subject, what, device, more, remedy } = notice;
        let place = device.map(|device| format!(" from {device}")).unwrap_or_default();
        let mut paragraphs =
            vec![format!("{what} This happened on {}{place}.", clock::in_words(clock::now()))];
        paragraphs.extend(more);
        paragraphs.push(format!("If this was you, there is nothing more to do. If it was not, {remedy}"));
        paragraphs.push(format!("{product} sends a mail like this whenever your login changes."));
        Self {
            subject: subject.replace("{product}", product),
            blocks: paragraphs.into_iter().map(Block::Text).collect(),
        }
    }

    /// An invitation that needs approval.
    pub fn invitation(
        product: &str,
        (inviter, inviter_address): (&str, &str),
        account: &str,
        message: Option<&str>,
        link: String,
        expires_at: Option<i64>,
    ) -> Self {
        let (inviter, account) = (one_line(inviter), one_line(account));
        let expiry = match expires_at.filter(|time| DateTime::from_timestamp_millis(*time).is_some()) {
            Some(time) => format!("The invitation expires on {}.", clock::in_words(time)),
            None => "The invitation does not expire.".into(),
        };
        let mut blocks = vec![Block::Text(format!(
            "{inviter} ({inviter_address}) invited you to {account} on {product}."
        ))];
        blocks.extend(message.filter(|text| !text.trim().is_empty()).map(|text| Block::Quote(text.into())));
        blocks.push(Block::Link { label: "See the invitation", url: link });
        blocks.push(Block::Text(format!(
            "{expiry} After you accept, an admin of the account lets you in. If you do not know the sender, \
             ignore this mail."
        )));
        // An invitee may know the operator's product by name, but hardly this server.
        let place = if product == PRODUCT { String::new() } else { format!(" on {product}") };
        Self { subject: format!("{inviter} invited you to {account}{place}"), blocks }
    }

    /// An invitation that waits in the app. The server knows neither its token nor the accounts' names.
    pub fn waiting(product: &str, (inviter, inviter_address): (&str, &str), app_url: String) -> Self {
        let inviter = one_line(inviter);
        let blocks = vec![
            Block::Text(format!("{inviter} ({inviter_address}) has sent you an invitation on {product}.")),
            Block::Link { label: "Open the app", url: app_url },
            Block::Text("It waits for you there, and you can accept or decline it.".into()),
        ];
        Self { subject: format!("{inviter} has sent you an invitation on {product}"), blocks }
    }

    /// For a member who may answer a request. It names nobody, since anyone who has a link can choose a name.
    pub fn approval(product: &str, is_return: bool, app_url: String) -> Self {
        let wish = if is_return { "to be let back into" } else { "to join" };
        let blocks = vec![
            Block::Text(format!("Someone asks {wish} an account of yours on {product}, and waits for an answer.")),
            Block::Link { label: "Open the app", url: app_url },
            Block::Text(
                "You find the request among that account's members. Before you approve it, compare the safety \
                 number with them, in person or on a call."
                    .into(),
            ),
        ];
        Self { subject: format!("A request waits for your approval on {product}"), blocks }
    }

    /// What `keyfold check` sends.
    pub fn trial(product: &str) -> Self {
        let text = format!(
            "This is the test mail that you asked `keyfold check` for. Mail from {product} arrives here."
        );
        Self { subject: format!("A test mail from {product}"), blocks: vec![Block::Text(text)] }
    }

    /// The finished message. `unique` is a random word for its id and its parts' boundary.
    pub fn render(&self, from: &Mailbox, to: Address, unique: &str) -> Result<Vec<u8>, lettre::error::Error> {
        let parts = MultiPart::alternative()
            .boundary(unique)
            .singlepart(part(ContentType::TEXT_PLAIN, self.text()))
            .singlepart(part(ContentType::TEXT_HTML, self.html()));
        let automatic =
            HeaderValue::new(HeaderName::new_from_ascii_str("Auto-Submitted"), "auto-generated".into());
        let message = Message::builder()
            .from(from.clone())
            .to(to.into())
            .subject(&self.subject)
            .message_id(Some(format!("<{unique}@{}>", from.email.domain())))
            .raw_header(automatic)
            .multipart(parts)?;
        Ok(message.formatted())
    }

    fn text(&self) -> String {
        let paragraphs = self.blocks.iter().map(|block| match block {
            Block::Text(text) | Block::Code(text) | Block::Link { url: text, .. } => format!("{text}\n"),
            Block::Quote(text) => text.lines().map(|line| format!("> {}\n", one_line(line))).collect(),
        });
        paragraphs.collect::<Vec<_>>().join("\n")
    }

    fn html(&self) -> String {
        let mut page = String::from(
            "<!doctype html>\n<html lang=\"en\"><body style=\"font:16px/1.5 system-ui,sans-serif;\
             max-width:34em;margin:0 auto;padding:16px\">\n",
        );
        for block in &self.blocks {
            let written = match block {
                Block::Text(text) => writeln!(page, "<p>{}</p>", escape(text)),
                Block::Quote(text) => writeln!(
                    page,
                    "<blockquote dir=\"auto\" style=\"margin:0;padding:0 12px;border-left:3px solid silver;\
                     white-space:pre-wrap\">{}</blockquote>",
                    text.lines().map(|line| escape(&one_line(line))).collect::<Vec<_>>().join("<br>")
                ),
                Block::Code(code) => {
                    writeln!(page, "<p style=\"font:bold 32px monospace;letter-spacing:4px\">{code}</p>")
                }
                Block::Link { label, url } => writeln!(
                    page,
                    "<p><a href=\"{}\" style=\"display:inline-block;padding:10px 18px;border-radius:8px;\
                     background:#1f5c4d;color:white;text-decoration:none\">{label}</a></p>",
                    escape(url)
                ),
            };
            written.unwrap_or_default();
        }
        page + "</body></html>\n"
    }
}

/// Plain ASCII is left unencoded, so that a link in the outbox can be copied as it stands.
fn part(kind: ContentType, text: String) -> SinglePart {
    let builder = SinglePart::builder().header(kind);
    if text.is_ascii() && text.lines().all(|line| line.len() < 990) {
        let lines = text.replace('\n', "\r\n").into_bytes();
        builder.body(Body::dangerous_pre_encoded(lines, ContentTransferEncoding::SevenBit))
    } else {
        builder.body(text)
    }
}

fn one_line(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() || matches!(letter, '\u{2028}' | '\u{2029}'), " ")
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
