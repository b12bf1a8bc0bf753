//! The flags and `KEYFOLD_*` variables, as given.

use std::{ffi::OsString, net::SocketAddr, path::PathBuf, time::Duration};

use clap::{ArgAction, Args, Parser, ValueEnum, builder::BoolishValueParser, value_parser};
use ipnet::IpNet;
use url::Url;

use super::{Refusal, back_end::BackEnd, input, jwt::JwtSettings, providers, storage::Database, urls};
use crate::{limits::Limits, vault::Secret};

/// What mail calls the app, unless the operator has a name of their own.
pub(crate) const PRODUCT: &str = "Keyfold";

/// How connections are taken.
#[derive(Args, Clone)]
#[command(next_help_heading = "Network")]
pub struct Network {
    /// The address and port to serve on; port 0 takes any free one
    #[arg(long, env = "KEYFOLD_LISTEN", default_value = "127.0.0.1:8080", value_name = "ADDRESS")]
    #[arg(value_parser = urls::socket_address)]
    pub listen: SocketAddr,
    /// Serve Prometheus metrics at /metrics on this other address
    #[arg(long, env = "KEYFOLD_METRICS_LISTEN", value_name = "ADDRESS", value_parser = urls::socket_address)]
    pub metrics_listen: Option<SocketAddr>,
    /// Origins whose pages may call the API, such as https://app.example
    #[arg(long, env = "KEYFOLD_ALLOW_ORIGIN", value_delimiter = ',', value_name = "ORIGIN")]
    #[arg(value_parser = urls::origin)]
    pub allow_origin: Vec<String>,
    /// Addresses or ranges of the proxies whose X-Forwarded-For is believed, or `none` [default: this machine, if
    /// the server listens on loopback and its public URL is not local]
    #[arg(long, env = "KEYFOLD_TRUSTED_PROXY", value_delimiter = ',', value_name = "RANGE")]
    #[arg(value_parser = urls::range)]
    pub trusted_proxy: Vec<IpNet>,
    /// A PEM file of further certificate authorities to trust for PostgreSQL, SMTP, identity providers and the webhook
    #[arg(long, env = "KEYFOLD_EXTRA_CA", value_name = "FILE")]
    pub extra_ca: Option<PathBuf>,
    /// Open connections; further ones are refused
    #[arg(long, env = "KEYFOLD_MAX_CONNECTIONS", default_value_t = 4096, value_name = "COUNT")]
    #[arg(value_parser = value_parser!(u32).range(1..=1_000_000))]
    pub max_connections: u32,
    /// How long a client may take over its headers, or stall in a body
    #[arg(long, env = "KEYFOLD_CLIENT_TIMEOUT", default_value = "15", value_name = "SECONDS")]
    #[arg(value_parser = seconds)]
    pub client_timeout: Duration,
    /// How long a connection is kept between requests; above your proxy's own [default: 5 times --client-timeout]
    #[arg(long, env = "KEYFOLD_IDLE_TIMEOUT", value_name = "SECONDS", value_parser = seconds)]
    pub idle_timeout: Option<Duration>,
}

/// How mail leaves.
#[derive(Args, Clone)]
#[command(next_help_heading = "Mail")]
pub struct Mail {
    /// smtps://user:password@host for implicit TLS, smtp://… for STARTTLS
    #[arg(long, env = "KEYFOLD_SMTP_URL", hide_env_values = true, value_name = "URL")]
    pub smtp_url: Option<String>,
    /// The SMTP password as it is, in place of the one in the URL
    #[arg(long, env = "KEYFOLD_SMTP_PASSWORD", hide_env_values = true, value_name = "PASSWORD")]
    pub smtp_password: Option<String>,
    /// Without --smtp-url, write mail to <data dir>/outbox, unencrypted [default: on if the public URL is local]
    #[arg(long, env = "KEYFOLD_MAIL_OUTBOX", value_name = "on|off")]
    #[arg(action = ArgAction::Set, value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pub(super) mail_outbox: Option<bool>,
    /// The sender, such as "Keyfold <keyfold@example.com>"
    #[arg(long, env = "KEYFOLD_MAIL_FROM", value_name = "MAILBOX")]
    pub mail_from: Option<String>,
    /// The wait before the second try of a mail or a webhook's event; each later wait is twice as long
    #[arg(long, env = "KEYFOLD_MAIL_RETRY", default_value = "30", value_name = "SECONDS")]
    #[arg(value_parser = seconds)]
    pub mail_retry: Duration,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum SignUp {
    Open,
    Invited,
}

/// The flags of `keyfold serve`, as given.
#[derive(Parser)]
pub struct Settings {
    /// In place of `INVITE_SECRET`, for the tests, which run servers side by side in one process.
    #[arg(skip)]
    pub secret: Option<Secret>,
    /// Where people reach this server; it may have a path [default: http://<listen>]
    #[arg(long, env = "KEYFOLD_PUBLIC_URL", value_name = "URL", value_parser = urls::page)]
    pub(super) public_url: Option<Url>,
    /// Where your own /verify, /reset and /invite pages are, on an allowed origin [default: <public url>]
    #[arg(long, env = "KEYFOLD_APP_URL", value_name = "URL", value_parser = urls::page)]
    pub(super) app_url: Option<Url>,
    /// What mail calls your app
    #[arg(long, env = "KEYFOLD_PRODUCT_NAME", default_value = PRODUCT, value_name = "TEXT", value_parser = short_line)]
    pub(super) product_name: String,
    /// The invitation page that mail links to, on an allowed origin [default: <app url>/invite]
    #[arg(long, env = "KEYFOLD_INVITE_URL", value_name = "URL", value_parser = urls::page)]
    pub(super) invite_url: Option<Url>,
    /// Whether addresses are proved by mail
    #[arg(long, env = "KEYFOLD_VERIFY_EMAIL", default_value = "on", value_name = "on|off")]
    #[arg(action = ArgAction::Set, value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pub(super) verify_email: bool,
    /// Who may sign up
    #[arg(long, env = "KEYFOLD_SIGN_UP", value_enum, default_value = "open")]
    pub(super) sign_up: SignUp,
    /// Whether people may sign up with a password alone; off leaves your own login and the providers
    #[arg(long, env = "KEYFOLD_PASSWORD_SIGN_UP", default_value = "on", value_name = "on|off")]
    #[arg(action = ArgAction::Set, value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pub(super) password_sign_up: bool,
    /// With --sign-up invited: the address that needs no invitation to become the first user
    #[arg(long, env = "KEYFOLD_FIRST_USER", hide_env_values = true, value_name = "ADDRESS")]
    pub(super) first_user: Option<String>,
    /// Whether attempts are limited
    #[arg(long, env = "KEYFOLD_RATE_LIMIT", default_value = "on", value_name = "on|off")]
    #[arg(action = ArgAction::Set, value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pub(super) rate_limit: bool,
    /// How long an unused sign-in lasts
    #[arg(long, env = "KEYFOLD_SESSION_DAYS", default_value_t = 90, value_name = "DAYS")]
    #[arg(value_parser = value_parser!(u32).range(1..=36_500))]
    pub(super) session_days: u32,
    /// How long a provisional change can be undone, how long an owner waits to return, and how long an admin waits to take over
    #[arg(long, env = "KEYFOLD_WAITING_PERIOD", default_value = "1209600", value_name = "SECONDS")]
    #[arg(value_parser = seconds)]
    pub(super) waiting_period: Duration,
    /// How long a sign-in's changes settle at once after it has proved a password, passkey or recovery key
    #[arg(long, env = "KEYFOLD_FRESH_PERIOD", default_value = "300", value_name = "SECONDS")]
    #[arg(value_parser = seconds)]
    pub(super) fresh_period: Duration,
    /// How long the rows of ended invitations are kept
    #[arg(long, env = "KEYFOLD_RETENTION_DAYS", default_value_t = 365, value_name = "DAYS")]
    #[arg(value_parser = value_parser!(u32).range(..=36_500))]
    pub(super) retention_days: u32,
    /// How long deleted and overwritten records can be seen and brought back, once a snapshot has replaced them
    #[arg(long, env = "KEYFOLD_HISTORY_DAYS", default_value_t = 30, value_name = "DAYS")]
    #[arg(value_parser = value_parser!(u32).range(..=36_500))]
    pub(super) history_days: u32,
    /// The time between two sweeps of what has expired
    #[arg(long, env = "KEYFOLD_SWEEP_INTERVAL", default_value = "60", value_name = "SECONDS")]
    #[arg(value_parser = seconds)]
    pub(super) sweep_interval: Duration,
    #[command(flatten)]
    pub(super) database: Database,
    /// Needed before the rest, to learn the port.
    #[command(flatten)]
    pub network: Network,
    #[command(flatten)]
    pub(super) mail: Mail,
    #[command(flatten)]
    pub(super) providers: providers::ProviderSettings,
    #[command(flatten)]
    pub(super) jwt: JwtSettings,
    #[command(flatten)]
    pub(super) back_end: BackEnd,
    #[command(flatten, next_help_heading = "Limits")]
    pub(super) limits: Limits,
}

impl Settings {
    /// Reads the flags that would follow `keyfold serve`, and the environment.
    pub fn from_flags(flags: impl IntoIterator<Item: Into<OsString>>) -> Result<Self, Refusal> {
        let words = ["serve".into()].into_iter().chain(flags.into_iter().map(Into::into));
        input::parse(words.collect()).map_err(|error| Refusal(error.to_string()))
    }
}

fn short_line(text: &str) -> Result<String, &'static str> {
    let fits = text.chars().count() <= 80 && !text.contains(char::is_control);
    fits.then(|| text.to_owned()).ok_or("expected one line of at most 80 characters")
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let value = text.trim().parse::<f64>().ok().filter(|value| (0.01..=31_536_000.0).contains(value));
    value.map(Duration::from_secs_f64).ok_or("expected a number of seconds, from 0.01 up to a year")
}
