//! The settings, checked against each other before anything is served.

mod back_end;
mod flags;
pub mod input;
mod jwt;
mod logins;
mod presets;
mod providers;
mod refusal;
mod storage;
mod urls;

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    path::PathBuf,
    time::Duration,
};

pub use back_end::Webhook;
pub(crate) use flags::PRODUCT;
use flags::SignUp;
pub use flags::{Mail, Network, Settings};
use ipnet::IpNet;
pub use jwt::{JWT_PROVIDER, Jwt};
use keyfold_protocol::Id;
pub(crate) use logins::Login;
pub use presets::{TENANT, Traits};
pub use providers::Provider;
pub use refusal::Refusal;
use reqwest::{Certificate, redirect::Policy};
use rustls_pki_types::{CertificateDer, pem::PemObject};
pub use storage::{Storage, StorageFlags};
use url::Url;
pub use urls::origin;
pub use urls::{endpoint, is_local};

use crate::{address::Address, db, limits::Limits, text};

const LOOPBACK: [IpNet; 2] = [
    IpNet::new_assert(IpAddr::V4(Ipv4Addr::new(127, 0, 0, 0)), 8),
    IpNet::new_assert(IpAddr::V6(Ipv6Addr::LOCALHOST), 128),
];
const WEB_PATIENCE: Duration = Duration::from_secs(10);

/// The checked settings.
pub struct Config {
    /// Where people reach the server, with no trailing slash.
    pub public_url: String,
    /// The path of `public_url`: empty, or with a leading and no trailing slash.
    pub public_path: String,
    /// Where the pages that mail links to are, with no trailing slash.
    pub app_url: String,
    /// What mail calls the app.
    pub product_name: String,
    /// The page that mailed invitations link to, unless the inviter names another.
    pub invite_url: String,
    /// Whether addresses are proved by mail.
    pub verify_email: bool,
    /// False when only invitees may sign up.
    pub open_sign_up: bool,
    /// False when new users must come through a provider or the app's own login.
    pub password_sign_up: bool,
    /// The canonical address that needs no invitation on an empty server.
    pub first_user: Option<Address>,
    /// Whether attempts are limited.
    pub rate_limit: bool,
    /// How long an unused sign-in lasts.
    pub session_days: u32,
    /// How long a provisional change can be undone, in milliseconds.
    pub waiting_period: i64,
    /// How long a sign-in stays fresh, in milliseconds.
    pub fresh_period: i64,
    /// How long the rows of ended invitations are kept.
    pub retention_days: u32,
    /// How long the commits that a snapshot has replaced are kept.
    pub history_days: u32,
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
    /// The SHA-256 of the token that the app's back end calls with.
    pub admin_token: Option<Id>,
    /// Where events go.
    pub webhook: Option<Webhook>,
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
        let first_user = settings.first_user.as_deref().map(Address::parse).transpose();
        let mut config = Self {
            public_path: public.path().trim_end_matches('/').to_owned(),
            app_url: public_url.clone(),
            product_name: settings.product_name,
            invite_url: String::new(),
            public_url,
            verify_email: settings.verify_email,
            open_sign_up: settings.sign_up == SignUp::Open,
            first_user: first_user
                .map_err(|_| Refusal::of("--first-user", "this is not an email address"))?,
            rate_limit: settings.rate_limit,
            session_days: settings.session_days,
            waiting_period: settings.waiting_period.as_millis() as i64,
            fresh_period: settings.fresh_period.as_millis() as i64,
            retention_days: settings.retention_days,
            history_days: settings.history_days,
            sweep_interval: settings.sweep_interval,
            storage: settings.database.resolve(settings.network.extra_ca.as_deref())?,
            network: Network { listen, ..settings.network },
            mail: settings.mail,
            providers: settings.providers.resolve()?,
            jwt: settings.jwt.resolve()?,
            password_sign_up: settings.password_sign_up,
            admin_token: settings.back_end.admin_token()?,
            webhook: settings.back_end.webhook()?,
            limits: settings.limits,
        };
        // Others can then reach the server only through a proxy on this machine.
        if config.network.trusted_proxy.is_empty() && listen.ip().is_loopback() && !config.is_local() {
            config.network.trusted_proxy = LOOPBACK.into();
        }
        let own = |config: &Self, setting, page: Url| {
            let foreign = || Refusal::of(setting, "it must be under --public-url or on an --allow-origin");
            config.own_page(page.as_str()).map(String::from).ok_or_else(foreign)
        };
        if let Some(app) = settings.app_url {
            config.app_url = own(&config, "--app-url", app)?.trim_end_matches('/').to_owned();
        }
        config.invite_url = match settings.invite_url {
            Some(page) => own(&config, "--invite-url", page)?,
            None => format!("{}/invite", config.app_url),
        };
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

    /// The folder that mail is written to, if it is. Whoever reads a mail there can reset a login, so a server
    /// that others reach has none unless its operator asks.
    pub fn outbox(&self) -> Option<PathBuf> {
        let wanted = self.mail.mail_outbox.unwrap_or_else(|| self.is_local());
        (wanted && self.mail.smtp_url.is_none()).then(|| self.storage.data_dir.join("outbox"))
    }

    /// Whether mail has anywhere to go.
    pub fn sends_mail(&self) -> bool {
        self.mail.smtp_url.is_some() || self.outbox().is_some()
    }

    /// Whether a new address is mailed a code.
    pub fn mails_codes(&self) -> bool {
        self.verify_email && self.sends_mail()
    }

    /// Whether the public URL leads only from this machine to the server.
    fn is_local(&self) -> bool {
        Url::parse(&self.public_url).is_ok_and(|url| is_local(&url))
    }

    /// Where this process itself answers, whatever stands in front of it.
    pub fn listening_url(&self) -> String {
        format!("{}{}", urls::of_listener(self.network.listen), self.public_path)
    }

    /// What is allowed but is most likely a mistake, each with its cure.
    pub fn risks(&self) -> Vec<String> {
        let (secure, mut risks) = (self.public_url.starts_with("https:"), Vec::new());
        if !secure && !self.is_local() {
            risks.push(
                "--public-url is neither HTTPS nor local: browsers will refuse to run the app there".into(),
            );
        }
        if secure && self.rate_limit && self.network.trusted_proxy.is_empty() {
            risks.push(
                "without --trusted-proxy, all who come through your proxy share one client's rate limits"
                    .into(),
            );
        }
        if !self.sends_mail() {
            risks.push(
                "without --smtp-url no mail is sent: nobody can verify an address, reset a login or be told of a \
                 change to theirs"
                    .into(),
            );
        }
        if !self.password_sign_up && self.jwt.is_none() && self.providers.is_empty() {
            risks.push(
                "nobody can sign up: --password-sign-up is off, with no --jwt-jwks-url and no provider"
                    .into(),
            );
        }
        if self.outbox().is_some() && !self.is_local() {
            risks.push("with --mail-outbox on, whoever can read the outbox can reset any login".into());
        }
        let ignored = self.storage.database_url.as_deref().map(db::ignored_parameters).unwrap_or_default();
        risks.extend(ignored.iter().map(|warning| format!("--database-url: {warning}")));
        risks
    }

    /// A client for other web servers. It follows no redirect, which could carry a secret or a token elsewhere.
    pub fn web_client(&self) -> Result<reqwest::Client, Refusal> {
        let extra_ca = self.extra_ca()?.unwrap_or_default();
        let builder =
            reqwest::Client::builder().redirect(Policy::none()).timeout(WEB_PATIENCE).user_agent("keyfold");
        Certificate::from_pem_bundle(&extra_ca)
            .and_then(|extra| {
                extra.into_iter().fold(builder, reqwest::ClientBuilder::add_root_certificate).build()
            })
            .map_err(|error| Refusal::of("--extra-ca", error))
    }

    /// The contents of `--extra-ca`.
    pub fn extra_ca(&self) -> Result<Option<Vec<u8>>, Refusal> {
        let Some(file) = &self.network.extra_ca else { return Ok(None) };
        let refuse = |why: &dyn std::fmt::Display| {
            Refusal::of("--extra-ca", format_args!("{}: {why}", file.display()))
        };
        let pem = text::read_pem(file).map_err(|error| refuse(&error))?;
        match CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<_>, _>>() {
            Ok(certificates) if !certificates.is_empty() => Ok(Some(pem.as_bytes().to_vec())),
            _ => Err(refuse(&"it holds no PEM certificate, or a damaged one")),
        }
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub(crate) fn config(flags: &str) -> Config {
        let settings = Settings::from_flags(flags.split_whitespace()).unwrap();
        Config::new(settings, "0.0.0.0:4321".parse().unwrap()).unwrap()
    }

    #[test]
    fn the_default_public_url_has_the_bound_port() {
        assert_eq!(config("").public_url, "http://127.0.0.1:4321");
    }

    #[test]
    fn a_server_that_others_reach_directly_trusts_no_proxy_unasked_and_says_so() {
        let config = config("--public-url https://a.example");
        assert!(config.network.trusted_proxy.is_empty());
        assert!(config.risks().iter().any(|risk| risk.contains("--trusted-proxy")));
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
