//! The way out for a finished mail.

mod replies;
mod smtp;
mod transport;

use lettre::message::Mailbox;
pub use replies::Failure;
pub use transport::Transport;
use url::Url;

use crate::settings::{Config, Refusal};

/// The sender, and the way out.
pub struct Mailer {
    /// Who every mail is from.
    pub from: Mailbox,
    /// Where it goes.
    pub transport: Transport,
}

impl Mailer {
    /// Checks the settings, and reaches out to nothing.
    pub fn new(config: &Config) -> Result<Self, Refusal> {
        let from = sender(config).map_err(|why| Refusal::of("--mail-from", why))?;
        Ok(Self { transport: Transport::new(config, from.email.domain())?, from })
    }
}

fn sender(config: &Config) -> Result<Mailbox, &'static str> {
    const SHAPE: &str = "expected keyfold@example.com or Keyfold <keyfold@example.com>";
    const COMMA: &str = "a comma parts two senders, and there can be only one. Put a name that has a comma in \
        double quotes: \"Acme, Inc.\" <keyfold@example.com>";
    if let Some(given) = &config.mail.mail_from {
        return given.parse().map_err(|_| if given.contains(',') { COMMA } else { SHAPE });
    }
    let public = Url::parse(&config.public_url).ok();
    let address = format!("keyfold@{}", public.as_ref().and_then(Url::domain).unwrap_or("localhost"));
    Ok(Mailbox::new(Some(config.product_name.clone()), address.parse().map_err(|_| SHAPE)?))
}
