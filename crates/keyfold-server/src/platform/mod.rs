//! What the server stands on. It knows nothing of requests, accounts or how people sign in.

pub mod address;
pub(crate) mod budget;
pub mod clock;
pub mod db;
pub mod error;
pub mod limits;
pub(crate) mod mail;
pub(crate) mod mailer;
pub mod metrics;
pub mod rate;
pub mod settings;
pub mod state;
pub(crate) mod text;
pub(crate) mod tls;
pub(crate) mod tokens;
pub mod vault;
