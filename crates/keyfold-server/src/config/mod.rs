//! The settings: flags and `KEYFOLD_*` variables, checked before anything is served.

mod providers;
mod urls;

use std::{net::SocketAddr, path::PathBuf, time::Duration};

use clap::{ArgAction, Args, ValueEnum, builder::BoolishValueParser, value_parser};
use ipnet::IpNet;
use url::Url;

pub use providers::{JWT_PROVIDER, Jwt, Provider};
pub use urls::{endpoint, is_local};

use crate::{address, limits::Limits};

/// Why the server will not start, or a command will not run. The text names the setting at fault.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Refusal(pub String);

impl Refusal {
    /// Blames one setting.
    pub fn of(setting: &str, reason: impl std::fmt::Display) -> Self {
        Self(format!("{setting}: {reason}"))
    }
}

/// Where the data is.
#[derive(Args, Clone)]
#[command(next_help_heading = "Storage")]
pub struct Storage {
    /// The folder for the SQLite database, its secret and the outbox
    #[arg(long, env = "KEYFOLD_DATA_DIR", default_value = "./keyfold-data", value_name = "FOLDER")]
    pub data_dir: PathBuf,
    /// A postgres:// URL, to use instead of SQLite; INVITE_SECRET must then be set
    #[arg(long, env = "KEYFOLD_DATABASE_URL", hide_env_values = true, value_name = "URL")]
    pub database_url: Option<String>,
}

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
    /// Addresses or ranges of the proxies whose X-Forwarded-For is believed
    #[arg(long, env = "KEYFOLD_TRUSTED_PROXY", value_delimiter = ',', value_name = "RANGE")]
    #[arg(value_parser = urls::range)]
    pub trusted_proxy: Vec<IpNet>,
    /// A PEM file of further certificate authorities to trust for SMTP and identity providers
    #[arg(long, env = "KEYFOLD_EXTRA_CA", value_name = "FILE")]
    pub extra_ca: Option<PathBuf>,
    /// Open connections; further ones are refused
    #[arg(long, env = "KEYFOLD_MAX_CONNECTIONS", default_value_t = 4096, value_name = "COUNT")]
    #[arg(value_parser = value_parser!(u32).range(1..=1_000_000))]
    pub max_connections: u32,
    /// How long a connection may idle, take over its headers, or stall in a body
    #[arg(long, env = "KEYFOLD_CLIENT_TIMEOUT", default_value = "15", value_name = "SECONDS")]
    #[arg(value_parser = seconds)]
    pub client_timeout: Duration,
}

/// How mail leaves.
#[derive(Args, Clone)]
#[command(next_help_heading = "Mail")]
pub struct Mail {
    /// smtps://user:password@host for implicit TLS, smtp://… for STARTTLS; without it mail goes to the outbox
    #[arg(long, env = "KEYFOLD_SMTP_URL", hide_env_values = true, value_name = "URL")]
    pub smtp_url: Option<String>,
    /// The sender, such as "Keyfold <keyfold@example.com>"
    #[arg(long, env = "KEYFOLD_MAIL_FROM", value_name = "MAILBOX")]
    pub mail_from: Option<String>,
    /// The wait before a mail's second try; each later wait is twice as long
    #[arg(long, env = "KEYFOLD_MAIL_RETRY", default_value = "30", value_name = "SECONDS")]
    #[arg(value_parser = seconds)]
    pub mail_retry: Duration,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum SignUp {
    Open,
    Invited,
}

/// The flags of `keyfold serve`, as given.
#[derive(Args)]
pub struct Settings {
    /// Where people reach this server; it may have a path [default: http://<listen>]
    #[arg(long, env = "KEYFOLD_PUBLIC_URL", value_name = "URL", value_parser = urls::page)]
    public_url: Option<Url>,
    /// The invitation page that mail links to, on an allowed origin [default: <public url>/invite]
    #[arg(long, env = "KEYFOLD_INVITE_URL", value_name = "URL", value_parser = urls::page)]
    invite_url: Option<Url>,
    /// Whether addresses are proved by mail
    #[arg(long, env = "KEYFOLD_VERIFY_EMAIL", default_value = "on", value_name = "on|off")]
    #[arg(action = ArgAction::Set, value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    verify_email: bool,
    /// Who may sign up
    #[arg(long, env = "KEYFOLD_SIGN_UP", value_enum, default_value = "open")]
    sign_up: SignUp,
    /// With --sign-up invited: the address that needs no invitation to become the first user
    #[arg(long, env = "KEYFOLD_FIRST_USER", hide_env_values = true, value_name = "ADDRESS")]
    first_user: Option<String>,
    /// Whether attempts are limited
    #[arg(long, env = "KEYFOLD_RATE_LIMIT", default_value = "on", value_name = "on|off")]
    #[arg(action = ArgAction::Set, value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    rate_limit: bool,
    /// How long an unused sign-in lasts
    #[arg(long, env = "KEYFOLD_SESSION_DAYS", default_value_t = 90, value_name = "DAYS")]
    #[arg(value_parser = value_parser!(u32).range(1..=36_500))]
    session_days: u32,
    /// How long the rows of ended invitations are kept
    #[arg(long, env = "KEYFOLD_RETENTION_DAYS", default_value_t = 365, value_name = "DAYS")]
    #[arg(value_parser = value_parser!(u32).range(..=36_500))]
    retention_days: u32,
    /// The time between two sweeps of what has expired
    #[arg(long, env = "KEYFOLD_SWEEP_INTERVAL", default_value = "60", value_name = "SECONDS")]
    #[arg(value_parser = seconds)]
    sweep_interval: Duration,
    #[command(flatten)]
    storage: Storage,
    /// Needed before the rest, to learn the port.
    #[command(flatten)]
    pub network: Network,
    #[command(flatten)]
    mail: Mail,
    #[command(flatten)]
    providers: providers::ProviderSettings,
    #[command(flatten)]
    jwt: providers::JwtSettings,
    #[command(flatten, next_help_heading = "Limits")]
    limits: Limits,
}

/// The checked settings.
pub struct Config {
    /// Where people reach the server, with no trailing slash.
    pub public_url: String,
    /// The path of `public_url`: empty, or with a leading and no trailing slash.
    pub public_path: String,
    /// The page that mailed invitations link to, unless the inviter names another.
    pub invite_url: String,
    /// Whether addresses are proved by mail.
    pub verify_email: bool,
    /// False when only invitees may sign up.
    pub open_sign_up: bool,
    /// The canonical address that needs no invitation on an empty server.
    pub first_user: Option<String>,
    /// Whether attempts are limited.
    pub rate_limit: bool,
    /// How long an unused sign-in lasts.
    pub session_days: u32,
    /// How long the rows of ended invitations are kept.
    pub retention_days: u32,
    /// The time between two sweeps.
    pub sweep_interval: Duration,
    /// Where the data is.
    pub storage: Storage,
    /// How connections are taken; `listen` has the real port.
    pub network: Network,
    /// How mail leaves.
    pub mail: Mail,
    /// The OpenID Connect providers.
    pub providers: Vec<Provider>,
    /// The host app's own login.
    pub jwt: Option<Jwt>,
    /// Sizes and counts.
    pub limits: Limits,
}

impl Config {
    /// Checks the settings against each other. `listen` is the address that was really bound.
    pub fn new(settings: Settings, listen: SocketAddr) -> Result<Self, Refusal> {
        let public = match settings.public_url {
            Some(url) => url,
            None => urls::page(&urls::of_listener(listen)).map_err(|why| Refusal::of("--listen", why))?,
        };
        let public_url = public.as_str().trim_end_matches('/').to_owned();
        let first_user = settings.first_user.as_deref().map(address::canonical).transpose();
        let mut config = Self {
            public_path: public.path().trim_end_matches('/').to_owned(),
            invite_url: format!("{public_url}/invite"),
            public_url,
            verify_email: settings.verify_email,
            open_sign_up: settings.sign_up == SignUp::Open,
            first_user: first_user.map_err(|_| Refusal::of("--first-user", "this is not an email address"))?,
            rate_limit: settings.rate_limit,
            session_days: settings.session_days,
            retention_days: settings.retention_days,
            sweep_interval: settings.sweep_interval,
            storage: settings.storage,
            network: Network { listen, ..settings.network },
            mail: settings.mail,
            providers: settings.providers.resolve()?,
            jwt: settings.jwt.resolve()?,
            limits: settings.limits,
        };
        if let Some(page) = settings.invite_url {
            let page = config.own_page(page.as_str()).ok_or_else(|| {
                Refusal::of("--invite-url", "it must be under --public-url or on an --allow-origin")
            })?;
            config.invite_url = page.into();
        }
        Ok(config)
    }

    /// The address, if it is a page that may be trusted with a secret in its fragment.
    pub fn own_page(&self, text: &str) -> Option<Url> {
        let mut page = Url::parse(text).ok().filter(|page| matches!(page.scheme(), "http" | "https"))?;
        page.set_fragment(None);
        let below = page.as_str().strip_prefix(&self.public_url);
        let known = below.is_some_and(|rest| rest.is_empty() || rest.starts_with(['/', '?']))
            || self.network.allow_origin.contains(&page.origin().ascii_serialization());
        (known && page.username().is_empty() && page.password().is_none()).then_some(page)
    }

    /// Where this process itself answers, whatever stands in front of it.
    pub fn listening_url(&self) -> String {
        format!("{}{}", urls::of_listener(self.network.listen), self.public_path)
    }

    /// The contents of `--extra-ca`.
    pub fn extra_ca(&self) -> Result<Option<Vec<u8>>, Refusal> {
        let Some(file) = &self.network.extra_ca else { return Ok(None) };
        let pem = std::fs::read(file).map_err(|error| Refusal::of("--extra-ca", error))?;
        match reqwest::Certificate::from_pem_bundle(&pem) {
            Ok(certificates) if !certificates.is_empty() => Ok(Some(pem)),
            _ => Err(Refusal::of("--extra-ca", "the file holds no PEM certificate")),
        }
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let value = text.trim().parse::<f64>().ok().filter(|value| (0.01..=31_536_000.0).contains(value));
    value.map(Duration::from_secs_f64).ok_or("expected a number of seconds, from 0.01 up to a year")
}

#[cfg(test)]
pub(crate) mod tests {
    use clap::Parser;

    use super::*;

    #[derive(Parser)]
    struct Command {
        #[command(flatten)]
        settings: Settings,
    }

    pub(crate) fn config(flags: &str) -> Config {
        let command = Command::try_parse_from(["keyfold"].into_iter().chain(flags.split_whitespace()));
        Config::new(command.unwrap().settings, "0.0.0.0:4321".parse().unwrap()).unwrap()
    }

    #[test]
    fn the_default_public_url_has_the_bound_port() {
        assert_eq!(config("").public_url, "http://127.0.0.1:4321");
    }

    #[test]
    fn only_own_pages_may_receive_secrets() {
        let config = config("--public-url https://a.example/keys/ --allow-origin https://APP.example:443/");
        for page in ["https://a.example/keys", "https://a.example/keys/x?y#z", "https://app.example/join"] {
            assert_eq!(config.own_page(page).unwrap().fragment(), None);
        }
        for page in [
            "https://a.example/keystone",
            "https://a.example/keys/../other",
            "https://app.example.other.example/",
            "https://app.example@other.example/",
            "https://user@app.example/",
            "http://app.example/",
            "blob:https://app.example/1",
            "/keys/invite",
        ] {
            assert!(config.own_page(page).is_none(), "{page}");
        }
    }
}
