//! What a running server has besides its database.

use tokio_util::sync::CancellationToken;

use crate::{
    config::{Config, Refusal},
    mail::Mailer,
    metrics::Metrics,
    sso::Documents,
    users::Passwords,
};

/// Mail, sign-in, metrics and shutdown.
pub struct Services {
    /// This process's counters.
    pub metrics: Metrics,
    /// Cancelled when the server is told to stop. Whatever would run on for ever must end on it.
    pub shutdown: CancellationToken,
    pub(crate) mailer: Mailer,
    pub(crate) documents: Documents,
    pub(crate) passwords: Passwords,
}

impl Services {
    /// Checks the settings for mail and providers, and reaches out to neither.
    pub fn new(config: &Config) -> Result<Self, Refusal> {
        Ok(Self {
            metrics: Metrics::default(),
            shutdown: CancellationToken::new(),
            mailer: Mailer::new(config)?,
            documents: Documents::new(config)?,
            passwords: Passwords::default(),
        })
    }
}
