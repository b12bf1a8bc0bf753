//! What every request shares.

use std::sync::Arc;

use crate::{
    accounts::LogCache, api::Budget, config::Config, db::Db, limits, services::Services, vault::Vault,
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
    /// Mail, sign-in, metrics and shutdown.
    pub services: Services,
    pub(crate) logs: LogCache,
    pub(crate) body_budget: Arc<Budget>,
    pub(crate) page_budget: Arc<Budget>,
}

impl App {
    /// Puts the parts together.
    pub fn new(config: Config, db: Db, vault: Vault, services: Services) -> AppState {
        let [body_budget, page_budget] = [limits::BODY_BUDGET, limits::PAGE_BUDGET].map(Budget::new);
        Arc::new(Self { config, db, vault, services, logs: LogCache::default(), body_budget, page_budget })
    }
}
