//! What every request shares.

use std::sync::{Arc, Mutex, PoisonError};

use axum::http::Extensions;
use tokio_util::sync::CancellationToken;

use crate::{
    budget::Budget,
    db::Db,
    limits,
    mailer::Mailer,
    metrics::Metrics,
    people::People,
    settings::{Config, Refusal},
    vault::Vault,
};

/// The state that handlers take.
pub type AppState = Arc<App>;

/// One running server. Whatever is not in the database can be lost or differ between replicas.
pub struct App {
    /// The settings.
    pub config: Config,
    /// The database.
    pub db: Db,
    /// The keys for addresses and names.
    pub vault: Vault,
    /// The login.
    pub people: Box<dyn People>,
    /// Mail, metrics and shutdown.
    pub services: Services,
    pub(crate) body_budget: Arc<Budget>,
    /// For the answers that are being sent.
    pub page_budget: Arc<Budget>,
    memory: Mutex<Extensions>,
}

/// What a running server has besides its database.
pub struct Services {
    /// This process's counters.
    pub metrics: Metrics,
    /// Cancelled when the server is told to stop. Whatever would run on for ever must end on it.
    pub shutdown: CancellationToken,
    /// The way out for mail.
    pub mailer: Mailer,
    /// For identity providers and the webhook. Absent when none is set, which spares loading the system's certificates.
    pub web: Option<reqwest::Client>,
}

impl App {
    /// Puts the parts together.
    pub fn new(
        config: Config,
        db: Db,
        vault: Vault,
        people: Box<dyn People>,
        services: Services,
    ) -> AppState {
        let [body_budget, page_budget] = [limits::BODY_BUDGET, limits::PAGE_BUDGET].map(Budget::new);
        Arc::new(Self {
            config,
            db,
            vault,
            people,
            services,
            body_budget,
            page_budget,
            memory: Mutex::default(),
        })
    }

    /// This server's one `T`, made at its first use. So another crate can keep a cache that this one knows nothing of.
    pub fn memory<T: Default + Send + Sync + 'static>(&self) -> Arc<T> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert_default::<Arc<T>>().clone()
    }
}

impl Services {
    /// Checks the settings for mail and providers, and reaches out to neither.
    pub fn new(config: &Config) -> Result<Self, Refusal> {
        config.extra_ca()?;
        let calls_out = config.jwt.is_some() || !config.providers.is_empty() || config.webhook.is_some();
        Ok(Self {
            metrics: Metrics::default(),
            shutdown: CancellationToken::new(),
            mailer: Mailer::new(config)?,
            web: calls_out.then(|| config.web_client()).transpose()?,
        })
    }
}
