//! One conversation with an SMTP server.
//!
//! It drives lettre's connection. lettre's transport logs in before a caller can look at the server's certificate,
//! so it could not trust exactly one that is self-signed.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use lettre::{
    address::Envelope,
    transport::smtp::{
        self,
        authentication::{Credentials, DEFAULT_MECHANISMS, Mechanism},
        client::{AsyncSmtpConnection, Certificate, TlsParameters},
        extension::ClientId,
    },
};
use rustls_pki_types::{CertificateDer, pem::PemObject};
use tokio::time::{sleep, timeout};

use super::replies::{self, Failure};
use crate::settings::{Login, is_local};

const CONNECT_LIMIT: Duration = Duration::from_secs(10);
/// RFC 5321, 4.5.3.2, gives the greeting five minutes. The rest is for TLS and the login.
const OPENING_LIMIT: Duration = Duration::from_secs(7 * 60);
/// It gives the steps of one mail 25 minutes together. Giving up on the last would send the mail twice.
const SENDING_LIMIT: Duration = Duration::from_secs(25 * 60);
/// After this much silence from a server that has never greeted, it is asked whether it waits for TLS.
const SILENCE: Duration = Duration::from_secs(10);

pub struct Smtp {
    host: String,
    port: u16,
    security: Security,
    tls: TlsParameters,
    /// Makes the server prove that it holds its certificate's key, and checks nothing else.
    unchecked_tls: TlsParameters,
    /// Those of `--extra-ca`. A server that shows exactly one of them is trusted, whatever name it has.
    pinned: Vec<CertificateDer<'static>>,
    credentials: Option<Credentials>,
    password_has_escape: bool,
    hello: ClientId,
    has_greeted: AtomicBool,
    /// Which kind of trust worked last, and is tried first.
    by_pin: AtomicBool,
}

#[derive(Clone, Copy, PartialEq)]
enum Security {
    Implicit,
    StartTls,
    Opportunistic,
    None,
}

impl Smtp {
    pub fn new(
        text: &str,
        password: Option<&str>,
        extra_ca: Option<Vec<u8>>,
        sender_domain: &str,
    ) -> Result<Self, &'static str> {
        const SHAPE: &str = "expected smtps://user:password@host:port or smtp://…";
        let login = Login::parse(text).filter(|login| login.url.path().len() < 2).ok_or(SHAPE)?;
        let url = &login.url;
        let security = match (url.scheme(), url.query()) {
            ("smtps", None) => Security::Implicit,
            ("smtp", None) if is_local(url) => Security::None,
            ("smtp", None | Some("tls=required")) => Security::StartTls,
            ("smtp", Some("tls=opportunistic")) => Security::Opportunistic,
            ("smtp", Some("tls=none")) => Security::None,
            ("smtp" | "smtps", _) => {
                return Err("the only option is ?tls=required, opportunistic or none, with smtp://");
            }
            _ => return Err(SHAPE),
        };
        if password.is_some() && login.user.is_empty() {
            return Err("--smtp-password needs a user name here, as in smtps://user@host");
        }
        let host = url.host_str().ok_or(SHAPE)?.trim_matches(['[', ']']).to_owned();
        let (mut tls, pem) = (TlsParameters::builder(host.clone()), extra_ca.unwrap_or_default());
        let unchecked =
            tls.clone().dangerous_accept_invalid_certs(true).dangerous_accept_invalid_hostnames(true);
        let unchecked = unchecked.certificate_store(smtp::client::CertificateStore::None);
        if !pem.is_empty() {
            tls = tls.add_root_certificate(
                Certificate::from_pem(&pem).map_err(|_| "--extra-ca could not be read")?,
            );
        }
        let unusable = |_| "TLS could not be set up for this host and --extra-ca";
        Ok(Self {
            host,
            port: url.port().unwrap_or(match security {
                Security::Implicit => smtp::SUBMISSIONS_PORT,
                Security::None => smtp::SMTP_PORT,
                _ => smtp::SUBMISSION_PORT,
            }),
            security,
            tls: tls.build_rustls().map_err(unusable)?,
            unchecked_tls: unchecked.build_rustls().map_err(unusable)?,
            pinned: CertificateDer::pem_slice_iter(&pem).flatten().collect(),
            password_has_escape: login.has_escape && password.is_none(),
            credentials: password
                .map(str::to_owned)
                .or(login.password)
                .map(|word| Credentials::new(login.user, word)),
            hello: ClientId::Domain(sender_domain.to_owned()),
            has_greeted: AtomicBool::new(false),
            by_pin: AtomicBool::new(false),
        })
    }

    pub async fn send(&self, envelope: &Envelope, message: &[u8]) -> Result<(), Failure> {
        let mut connection = self.open().await?;
        let sent = timeout(SENDING_LIMIT, connection.send(envelope, message)).await;
        sent.map_err(|_| Failure::passing("The mail server stopped answering."))?
            .map_err(|error| replies::to_mail(&error))?;
        close(connection).await;
        Ok(())
    }

    /// Goes as far as the login, and sends nothing.
    pub async fn try_login(&self) -> Result<(), Failure> {
        close(self.open().await?).await;
        Ok(())
    }

    async fn open(&self) -> Result<AsyncSmtpConnection, Failure> {
        let opening = async {
            let by_pin = self.by_pin.load(Relaxed);
            let mut connection = match self.secure(by_pin).await {
                Err(failure) if failure.untrusted && !self.pinned.is_empty() => {
                    self.secure(!by_pin).await.inspect(|_| self.by_pin.store(!by_pin, Relaxed))?
                }
                outcome => outcome?,
            };
            self.log_in(&mut connection).await.map(|()| connection)
        };
        let silent = |_| Failure::passing("The mail server did not greet, or stopped answering.");
        timeout(OPENING_LIMIT, opening).await.map_err(silent)?
    }

    /// A connection that may be trusted with the password and the mail.
    async fn secure(&self, by_pin: bool) -> Result<AsyncSmtpConnection, Failure> {
        let tls = if by_pin { &self.unchecked_tls } else { &self.tls };
        let mut connection = tokio::select! {
            greeted = self.connect((self.security == Security::Implicit).then_some(tls)) => {
                greeted.map_err(|error| replies::to_connection(&error))?
            }
            true = self.waits_for_tls() => {
                return Err(Failure::passing("The mail server's port uses implicit TLS, so use smtps://."));
            }
        };
        self.has_greeted.store(true, Relaxed);
        match (self.security, connection.can_starttls()) {
            (Security::StartTls | Security::Opportunistic, true) => {
                connection
                    .starttls(tls.clone(), &self.hello)
                    .await
                    .map_err(|error| replies::to_connection(&error))?;
            }
            (Security::StartTls, false) => {
                return Err(Failure::passing(
                    "The mail server does not offer STARTTLS. Use its TLS port, with smtps:// in --smtp-url.",
                ));
            }
            _ => {}
        }
        let is_pinned = |shown: Vec<u8>| self.pinned.iter().any(|known| **known == *shown);
        if by_pin && !connection.peer_certificate().is_ok_and(is_pinned) {
            return Err(Failure::untrusted());
        }
        Ok(connection)
    }

    /// Such a server is as silent as a slow one. Only a second connection, which speaks first, tells them apart.
    async fn waits_for_tls(&self) -> bool {
        if self.security == Security::Implicit || self.has_greeted.load(Relaxed) {
            return false;
        }
        sleep(SILENCE).await;
        self.connect(Some(&self.unchecked_tls)).await.is_ok()
    }

    async fn connect(&self, tls: Option<&TlsParameters>) -> Result<AsyncSmtpConnection, smtp::Error> {
        let server = (self.host.as_str(), self.port);
        AsyncSmtpConnection::connect_tokio1(server, Some(CONNECT_LIMIT), &self.hello, tls.cloned(), None)
            .await
    }

    async fn log_in(&self, connection: &mut AsyncSmtpConnection) -> Result<(), Failure> {
        let Some(credentials) = &self.credentials else { return Ok(()) };
        let offered = connection.server_info();
        if offered.get_auth_mechanism(DEFAULT_MECHANISMS).is_none() {
            return Err(Failure::passing(if offered.supports_auth_mechanism(Mechanism::Xoauth2) {
                "The mail server offers only XOAUTH2, and takes no password. Use a relay that takes one."
            } else if connection.can_starttls() {
                "The mail server offers no login before STARTTLS. Put ?tls=required in --smtp-url."
            } else {
                "The mail server offers no PLAIN or LOGIN login. If it needs none, take the password out of --smtp-url."
            }));
        }
        let answer = connection.auth(DEFAULT_MECHANISMS, credentials).await;
        answer.map(drop).map_err(|error| replies::to_login(&error, self.password_has_escape))
    }
}

/// The work is done, whatever becomes of the goodbye.
async fn close(mut connection: AsyncSmtpConnection) {
    timeout(Duration::from_secs(1), connection.quit()).await.ok();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_this_machine_is_reached_without_tls_by_default() {
        let read = |url| Smtp::new(url, None, None, "example.com").map(|smtp| (smtp.security, smtp.port));
        assert!(read("smtp://a:b@mail.example") == Ok((Security::StartTls, 587)));
        assert!(read("smtps://mail.example") == Ok((Security::Implicit, 465)));
        assert!(read("smtp://127.0.0.1:2525") == Ok((Security::None, 2525)));
        assert!(read("smtp://mail.example?tls=none") == Ok((Security::None, 25)));
        assert!(read("smtp://mail.example?tls=maybe").is_err());
    }
}
