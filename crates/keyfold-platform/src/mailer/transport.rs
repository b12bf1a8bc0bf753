//! Hands a finished mail to an SMTP server or to the outbox folder.

use std::{
    io,
    path::{Path, PathBuf},
};

use lettre::address::Envelope;

use super::{replies::Failure, smtp::Smtp};
use crate::settings::{Config, Refusal};

/// Where mail goes.
pub enum Transport {
    /// This server sends none.
    Nowhere,
    /// Into this folder.
    Outbox(PathBuf),
    /// To a mail server.
    Smtp(Box<Smtp>),
}

impl Transport {
    pub(super) fn new(config: &Config, sender_domain: &str) -> Result<Self, Refusal> {
        let Some(url) = &config.mail.smtp_url else {
            return Ok(config.outbox().map_or(Self::Nowhere, Self::Outbox));
        };
        let smtp = Smtp::new(url, config.mail.smtp_password.as_deref(), config.extra_ca()?, sender_domain);
        Ok(Self::Smtp(Box::new(smtp.map_err(|why| Refusal::of("--smtp-url", why))?)))
    }

    /// `name` orders the files of the outbox.
    pub async fn send(&self, name: &str, envelope: &Envelope, message: &[u8]) -> Result<(), Failure> {
        match self {
            // It was queued under other settings, which may come back.
            Self::Nowhere => Err(Failure::passing("This server is not set up to send mail.")),
            Self::Outbox(folder) => write_file(folder, name, message).await.map_err(|error| {
                Failure::passing(format!("The outbox folder could not be written: {}.", error.kind()))
            }),
            Self::Smtp(smtp) => smtp.send(envelope, message).await,
        }
    }
}

async fn write_file(folder: &Path, name: &str, message: &[u8]) -> io::Result<()> {
    let mut builder = tokio::fs::DirBuilder::new();
    #[cfg(unix)]
    builder.mode(0o700);
    builder.recursive(true).create(folder).await?;
    let draft = folder.join(format!(".{name}.part"));
    tokio::fs::write(&draft, message).await?;
    tokio::fs::rename(draft, folder.join(format!("{name}.eml"))).await
}
