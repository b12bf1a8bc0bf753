//! What the Keyfold server stands on: the database, settings, the vault, queues, rate limits and HTTP. It is the
//! inside of the `keyfold` binary, and any release may change it.

pub mod address;
pub mod budget;
pub mod clock;
pub mod db;
pub mod error;
pub mod http;
pub mod limits;
pub mod mail;
pub mod mailer;
pub mod metrics;
pub mod people;
pub mod queue;
pub mod rate;
pub mod settings;
pub mod state;
pub mod text;
pub mod tls;
pub mod vault;
pub mod webhook;
