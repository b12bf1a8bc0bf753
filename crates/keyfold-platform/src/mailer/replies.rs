//! What a mail server's refusal means, and whether to try again.

use lettre::transport::smtp::Error;

use crate::tls;

/// Why a mail or an event was not taken. The words are ours: a mail server's own often hold the recipient's address.
pub struct Failure {
    pub(crate) permanent: bool,
    /// The cause, as a sentence.
    pub detail: String,
    /// Its certificate was not trusted.
    pub(super) untrusted: bool,
}

impl Failure {
    /// One that a later try may not meet.
    pub fn passing(detail: impl Into<String>) -> Self {
        Self { permanent: false, detail: detail.into(), untrusted: false }
    }

    pub(crate) fn lasting(detail: impl Into<String>) -> Self {
        Self { permanent: true, detail: detail.into(), untrusted: false }
    }

    pub(super) fn untrusted() -> Self {
        let detail = "The mail server's TLS certificate is not trusted for its name, or has expired. Give its \
            authority, or the certificate itself, as --extra-ca.";
        Self { untrusted: true, ..Self::passing(detail) }
    }
}

/// Services refuse with a 5xx when the sender's allowance is used up, though that passes within a day.
const QUOTA: [&str; 7] = ["5.4.5", "quota", "sending limit", "rate limit", "daily", "throttl", "too many"];
/// A limit of this kind never passes.
const SIZE: [&str; 5] = ["5.3.4", "5.2.3", "size", "length", "recipients per message"];
const SENDER: [&str; 5] = ["sender", "from address", "from header", "sendas", "not verified"];

pub fn to_connection(error: &Error) -> Failure {
    Failure::passing(match (error.status(), tls::fault(error)) {
        (Some(code), _) => format!("The mail server turned the connection away ({code})."),
        (_, Some(rustls::Error::InvalidCertificate(_))) => return Failure::untrusted(),
        (_, Some(rustls::Error::InvalidMessage(_))) => {
            "The mail server does not speak implicit TLS on this port. For STARTTLS, use smtp://.".into()
        }
        _ => "The mail server could not be reached.".into(),
    })
}

pub fn to_login(error: &Error, password_has_escape: bool) -> Failure {
    const WRONG: &str = "The mail server did not accept the user name and password in --smtp-url.";
    Failure::passing(match error.status().map(u16::from) {
        None => return to_connection(error),
        Some(code @ ..500) => format!("The mail server refused the login for now ({code})."),
        Some(code @ (530 | 538)) => {
            format!("The mail server takes a login only under TLS ({code}); see --smtp-url.")
        }
        Some(code) if code == 534 || says(error, &["5.7.139"]) => format!(
            "The mail server does not let this user log in with an ordinary password ({code}). Make an app \
             password, or switch SMTP logins on for the mailbox."
        ),
        Some(code) if is_over_quota(error) => over_quota(code),
        Some(_) if password_has_escape => format!(
            "{WRONG} In a URL, % and two hex digits may stand for one character; --smtp-password takes a password as it is."
        ),
        Some(_) => WRONG.into(),
    })
}

pub fn to_mail(error: &Error) -> Failure {
    match error.status().map(u16::from) {
        Some(530) => {
            Failure::passing("The mail server wants STARTTLS or a login first (530); see --smtp-url.")
        }
        Some(code) if is_over_quota(error) => Failure::passing(over_quota(code)),
        Some(code @ 500..) if says(error, &SENDER) => Failure::lasting(format!(
            "The mail server refused the mail ({code}). Check that it lets this login send as --mail-from."
        )),
        Some(code @ 500..) => Failure::lasting(format!("The mail server refused the mail ({code}).")),
        Some(code) => Failure::passing(format!("The mail server refused the mail for now ({code}).")),
        None if error.is_client() => Failure::lasting("The mail server cannot carry this address."),
        None => to_connection(error),
    }
}

fn is_over_quota(error: &Error) -> bool {
    let exceeds_a_limit = says(error, &["exceed", "reached"]) && says(error, &["limit", "max"]);
    says(error, &QUOTA) || (exceeds_a_limit && !says(error, &SIZE))
}

fn over_quota(code: u16) -> String {
    format!("The mail server says that a quota or sending limit is used up ({code}).")
}

/// The reply may quote the recipient, whose address must decide nothing.
fn says(error: &Error, phrases: &[&str]) -> bool {
    let text = error.to_string().to_lowercase();
    let words = text.split_whitespace().filter(|word| !word.contains('@')).collect::<Vec<_>>().join(" ");
    phrases.iter().any(|phrase| words.contains(phrase))
}
