//! `keyfold serve`: from the settings to a running server, and back to a stopped one.

use std::{fs::File, net::SocketAddr, time::Duration};

use axum::Router;
use keyfold_login::Login;
use keyfold_platform::{
    http::connections::{self, Site},
    queue::{self, Channel},
    settings::{Config, Refusal, Settings},
    sql,
    state::{App, AppState, Services},
};

use tokio::{
    net::{TcpListener, TcpSocket},
    time::timeout,
};
use tokio_util::task::TaskTracker;

use super::{installation, sweep};
use crate::routes::site;

/// How long requests and mails that have begun may take once the server is told to stop.
const GRACE: Duration = Duration::from_secs(20);
const METRICS_CONNECTIONS: u32 = 16;

/// A server that is ready and listening.
pub struct Server {
    /// What its requests share.
    pub state: AppState,
    tasks: TaskTracker,
    _claim: Option<File>,
}

impl Server {
    /// Checks every setting before it touches the database.
    pub async fn start(mut settings: Settings) -> Result<Self, Refusal> {
        let secret = match settings.secret.take() {
            Some(secret) => Some(secret),
            None => installation::secret_in(installation::SECRET)?,
        };
        let (listener, address) = bind("--listen", settings.network.listen)?;
        let metrics = settings.network.metrics_listen.map(|at| bind("--metrics-listen", at)).transpose()?;
        let config = Config::new(settings, address)?;
        let services = Services::new(&config)?;
        let (claim, db, vault) = installation::start(&config.storage, secret).await?;
        let login = Box::new(Login::new(&config));
        let state = App::new(config, db, vault, login, services);
        warn_of_risks(&state).await;

        let server = Self { state: state.clone(), tasks: TaskTracker::new(), _claim: claim };
        let Config { public_path, network, .. } = &state.config;
        server.serve(listener, site::public(&state), public_path, network.max_connections);
        if let Some((listener, address)) = metrics {
            server.serve(listener, site::metrics(&state), "", METRICS_CONNECTIONS);
            tracing::info!(url = format!("http://{address}/metrics"), "serving metrics");
        }
        for channel in [Channel::Mail, Channel::Webhook] {
            server.tasks.spawn(queue::deliver(state.clone(), channel, server.tasks.clone()));
        }
        server.tasks.spawn(sweep::run(state.clone()));
        tracing::info!(%address, version = env!("CARGO_PKG_VERSION"), "listening");
        Ok(server)
    }

    /// Takes no more connections, lets what has begun finish, and closes the database.
    pub async fn stop(self) {
        self.state.services.shutdown.cancel();
        self.tasks.close();
        let finish = async {
            self.tasks.wait().await;
            self.state.db.close().await;
        };
        if timeout(GRACE, finish).await.is_err() {
            tracing::warn!(unfinished = self.tasks.len(), "stopping without waiting any longer");
        }
    }

    fn serve(&self, listener: TcpListener, router: Router, prefix: &str, max_connections: u32) {
        let network = &self.state.config.network;
        let site = Site {
            router,
            prefix: prefix.to_owned(),
            max_connections,
            patience: network.client_timeout,
            idle: network.idle_timeout.unwrap_or(5 * network.client_timeout),
            shutdown: self.state.services.shutdown.clone(),
        };
        self.tasks.spawn(connections::accept(listener, site, self.tasks.clone()));
    }
}

fn bind(setting: &str, address: SocketAddr) -> Result<(TcpListener, SocketAddr), Refusal> {
    let listen = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        // So that a restart need not wait for the last connections' ports. Windows means something else by it.
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        let bound = socket.local_addr()?;
        std::io::Result::Ok((socket.listen(1024)?, bound))
    };
    listen().map_err(|error| Refusal::of(setting, format_args!("cannot listen on {address}: {error}")))
}

async fn warn_of_risks(state: &AppState) {
    let config = &state.config;
    config.risks().iter().for_each(|risk| tracing::warn!("{risk}"));
    let proxies: Vec<_> = config.network.trusted_proxy.iter().map(ToString::to_string).collect();
    if config.rate_limit && proxies.is_empty() {
        tracing::info!(
            "no proxy is trusted; behind one, set --trusted-proxy, or all share one client's rate limits"
        );
    } else if config.rate_limit {
        tracing::info!(
            proxies = proxies.join(","),
            "these proxies must append each client's address to X-Forwarded-For; --trusted-proxy names others"
        );
    }
    if let Some(folder) = config.outbox() {
        tracing::info!(folder = %folder.display(), "without --smtp-url, mail is written to the outbox");
    }
    let nobody = matches!(sql!("SELECT 1 FROM users LIMIT 1").exists(&state.db).await, Ok(false));
    if nobody && !config.open_sign_up && config.first_user.is_none() {
        tracing::warn!(
            "nobody can sign up: --sign-up is invited, there is no user, and --first-user is not set"
        );
    }
}
