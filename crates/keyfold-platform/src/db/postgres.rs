//! Connecting to PostgreSQL, directly or through a pooler.

use std::{env, time::Duration};

use sqlx::{
    ConnectOptions, Connection,
    postgres::{PgConnectOptions, PgPoolOptions, PgSslMode},
};
use url::Url;

use super::{CACHED_STATEMENTS, DbError, Result, failover::Postgres};
use crate::text;

/// Carries `--extra-ca` in the URL. It is for mail and providers too, so no warning says that it goes unused here.
pub(crate) const EXTRA_CA_PARAMETER: &str = "keyfold-extra-ca";

const CONNECTIONS: u32 = 16;
/// How long a request waits for a connection before it is answered with `unavailable`.
const PATIENCE: Duration = Duration::from_secs(10);

/// A replica that freezes or loses its network must not keep an account locked. These are statements, since
/// poolers refuse a connection that brings them as start-up parameters.
pub(super) const SESSION: &str =
    "SET idle_in_transaction_session_timeout = '60s'; SET client_min_messages = warning";

const ROOT_CERTIFICATE: [&str; 3] = ["sslrootcert", "ssl-root-cert", "ssl-ca"];
/// The variables by which PostgreSQL's own client asks for what [`demands_protection`] lists.
const PROTECTING_VARIABLES: [(&str, &str); 8] = [
    ("PGCHANNELBINDING", "channel_binding"),
    ("PGGSSENCMODE", "gssencmode"),
    ("PGREQUIREAUTH", "require_auth"),
    ("PGREQUIREPEER", "requirepeer"),
    ("PGSSLCERTMODE", "sslcertmode"),
    ("PGSSLCRL", "sslcrl"),
    ("PGSSLCRLDIR", "sslcrldir"),
    ("PGSSLMINPROTOCOLVERSION", "ssl_min_protocol_version"),
];
/// The other parameters that have an effect.
const HONOURED: [&str; 18] = [
    "host",
    "hostaddr",
    "port",
    "dbname",
    "user",
    "password",
    "options",
    "statement-cache-capacity",
    "sslmode",
    "ssl-mode",
    "sslcert",
    "ssl-cert",
    "sslkey",
    "ssl-key",
    "ssl",
    "requiressl",
    "application_name",
    EXTRA_CA_PARAMETER,
];

pub(super) async fn connect(url: &str) -> Result<Postgres> {
    let options = options(url)?
        .application_name("keyfold-server")
        .statement_cache_capacity(CACHED_STATEMENTS)
        .extra_float_digits(None)
        .disable_statement_logging();
    // The pool retries a refused connection until its time is up, and then hides the cause.
    let first = tokio::time::timeout(3 * PATIENCE, options.connect()).await;
    first
        .map_err(|_| refusal("the host does not answer; check its name, the port and any firewall"))??
        .close()
        .await?;
    Ok(Postgres::new(options))
}

pub(super) fn pool_options() -> PgPoolOptions {
    PgPoolOptions::new()
        .max_connections(CONNECTIONS)
        .acquire_timeout(PATIENCE)
        .test_before_acquire(false)
        .before_acquire(|connection, metadata| {
            Box::pin(async move {
                if metadata.idle_for > Duration::from_millis(250) {
                    connection.ping().await?;
                }
                Ok(true)
            })
        })
}

/// Names each parameter of a URL that nothing acts on, and says what to do.
pub(crate) fn ignored_parameters(url: &str) -> Vec<String> {
    let unchecked = options(url).is_ok_and(|options| !checks_certificate(options.get_ssl_mode()));
    let url = Url::parse(url).ok().filter(|url| url.scheme().starts_with("postgres"));
    let advice = |name: &str| match name {
        _ if unchecked && ROOT_CERTIFICATE.contains(&name) => Some("add sslmode=verify-full"),
        _ if !is_honoured(name) => Some("take it out"),
        _ => None,
    };
    let names = url.iter().flat_map(Url::query_pairs).map(|(name, _)| name);
    names.filter_map(|name| Some(format!("its parameter {name} has no effect; {}", advice(&name)?))).collect()
}

/// Whether the URL leads to another machine without making sure of which.
pub fn is_unverified(url: &str) -> bool {
    options(url).is_ok_and(|options| {
        let host = options.get_host();
        let local = options.get_socket().is_some()
            || host.starts_with('/')
            || ["localhost", "127.0.0.1", "[::1]"].contains(&host);
        !local && !matches!(options.get_ssl_mode(), PgSslMode::VerifyFull)
    })
}

fn options(url: &str) -> Result<PgConnectOptions> {
    let mut options: PgConnectOptions = url.parse()?;
    let url = Url::parse(url).map_err(|error| refusal(error.to_string()))?;
    let (mut root, mut extra, mut wants_tls) =
        (env::var("PGSSLROOTCERT").ok().filter(|file| !file.is_empty()), None, false);
    for (name, value) in url.query_pairs() {
        match (&*name, &*value) {
            (name, file) if ROOT_CERTIFICATE.contains(&name) => root = Some(file.to_owned()),
            (EXTRA_CA_PARAMETER, file) => extra = Some(file.to_owned()),
            ("ssl" | "requiressl", wanted) => wants_tls = !matches!(wanted, "false" | "0"),
            (name, value) if !is_honoured(name) && demands_protection(name, value) => {
                return Err(cannot_protect(&format!("its parameter {name}")));
            }
            _ => {}
        }
    }
    for (variable, name) in PROTECTING_VARIABLES {
        let value = env::var(variable).unwrap_or_default();
        // The URL's own word comes first.
        let overruled = url.query_pairs().any(|(given, _)| given == name);
        if !value.is_empty() && !overruled && demands_protection(name, &value) {
            return Err(cannot_protect(&format!("the variable {variable}")));
        }
    }

    let mode = match (options.get_ssl_mode(), root.as_deref()) {
        (PgSslMode::Disable, Some("system")) => {
            return Err(refusal("sslrootcert=system needs sslmode=verify-full"));
        }
        (_, Some("system")) => PgSslMode::VerifyFull,

        (PgSslMode::Prefer, _) if wants_tls => PgSslMode::Require,
        (mode, _) => mode,
    };
    if checks_certificate(mode) {
        // The system's authorities are always trusted.
        let mut authorities = Vec::new();
        for (setting, file) in [("sslrootcert", root.filter(|file| file != "system")), ("--extra-ca", extra)]
        {
            let pem = match file {
                None => continue,
                Some(inline) if inline.contains("-----BEGIN") => inline.into(),
                Some(file) => text::read_pem(file.as_ref())
                    .map_err(|why| refusal(format!("{setting}: {file}: {why}")))?,
            };
            authorities.extend(pem.bytes().chain([b'\n']));
        }
        options = options.ssl_root_cert_from_pem(authorities);
    }
    Ok(options.ssl_mode(mode))
}

fn checks_certificate(mode: PgSslMode) -> bool {
    matches!(mode, PgSslMode::VerifyCa | PgSslMode::VerifyFull)
}

fn is_honoured(name: &str) -> bool {
    HONOURED.contains(&name) || ROOT_CERTIFICATE.contains(&name) || name.starts_with("options[")
}

/// Going on without one of these would leave the operator believing in a safeguard that is not there.
fn demands_protection(name: &str, value: &str) -> bool {
    match name {
        "channel_binding" | "gssencmode" | "sslcertmode" => value == "require",
        "ssl_min_protocol_version" => value == "TLSv1.3",
        "require_auth" | "requirepeer" => true,
        "sslsni" | "sslcompression" | "sslnegotiation" | "ssl_max_protocol_version" => false,
        _ => name.to_lowercase().starts_with("ssl"),
    }
}

/// The error for a database URL that cannot be used.
fn refusal(why: impl Into<String>) -> DbError {
    sqlx::Error::Configuration(why.into().into()).into()
}

fn cannot_protect(setting: &str) -> DbError {
    refusal(format!(
        "{setting} asks for a protection that this server cannot give; take it out, and use sslmode=verify-full to \
         make sure of the host"
    ))
}
