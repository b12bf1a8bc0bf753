//! Checking the mail server, the identity providers and the way in from outside.

use std::{error::Error, time::Duration};

use keyfold_login::sso::{Documents, Party, usable_keys};
use keyfold_platform::{
    address::Address,
    clock::{self, MINUTE, SECOND},
    mail::Letter,
    mailer::{Mailer, Transport},
    settings::Config,
    vault::random,
};
use keyfold_protocol::wire::ServerConfig;
use lettre::address::Envelope;
use tokio::time::timeout;

use super::Report;

/// A server would wait longer, but a person is waiting here.
const MAIL_PATIENCE: Duration = Duration::from_secs(90);

pub async fn mail(config: &Config, to: Option<Address>, report: &mut Report<'_>) {
    let mailer = match Mailer::new(config) {
        Ok(mailer) => mailer,
        Err(refusal) => return report.fail("mail", refusal),
    };
    let smtp = match (&mailer.transport, &to) {
        (Transport::Smtp(smtp), _) => smtp,
        (_, Some(_)) => return report.fail("mail", "A test mail needs --smtp-url."),
        (Transport::Nowhere, None) => return report.warn("mail", "Without --smtp-url, no mail is sent."),
        (Transport::Outbox(folder), None) => {
            return report
                .warn("mail", format!("Without --smtp-url, mail is only written to {}.", folder.display()));
        }
    };
    let trial = async {
        let Some(to) = to else {
            smtp.try_login().await.map_err(|failure| failure.detail)?;
            return Ok("The mail server lets this server in. Add --mail-to to send a test mail.");
        };
        let (envelope, message) =
            trial_mail(config, &mailer, &to).ok_or("Mail cannot be sent to --mail-to.")?;
        smtp.send(&envelope, &message).await.map_err(|failure| failure.detail)?;
        Ok::<_, String>("The mail server has taken the test mail. See that it arrives, and not as spam.")
    };
    let slow = |_| Err("The mail server took over 90 seconds. Check the host and port in --smtp-url.".into());
    report.outcome("mail", timeout(MAIL_PATIENCE, trial).await.unwrap_or_else(slow));
}

fn trial_mail(config: &Config, mailer: &Mailer, to: &Address) -> Option<(Envelope, Vec<u8>)> {
    let (to, unique): (lettre::Address, _) = (to.as_str().parse().ok()?, hex::encode(random::<16>().ok()?));
    let message = Letter::trial(&config.product_name).render(&mailer.from, to.clone(), &unique).ok()?;
    Some((Envelope::new(Some(mailer.from.email.clone()), vec![to]).ok()?, message))
}

pub async fn providers(config: &Config, web: &reqwest::Client, report: &mut Report<'_>) {
    for provider in &config.providers {
        let outcome = match Party::discover(config, Documents::new(web.clone()), &provider.id).await {
            Ok(party) => party.rehearse().await.map(|()| party.callback()).map_err(|error| error.to_string()),
            Err(error) => {
                Err(format!("{error} Check its issuer, {}, and {}.", provider.issuer, provider.discovery_url))
            }
        };
        let passed = |callback| {
            format!(
                "It publishes signing keys, and did not refuse the client id or secret. Register \
                 {callback} there as the redirect URI."
            )
        };
        report.outcome(&format!("provider {}", provider.id), outcome.map(passed));
    }
    let Some(settings) = &config.jwt else { return };
    let outcome = match usable_keys(&Documents::new(web.clone()), settings).await {
        Ok(0) => Err("No key at --jwt-jwks-url fits --jwt-algorithms. Have your login sign with one of \
            those algorithms, and publish its public key there."
            .into()),
        Ok(count) => Ok(format!("Keys that can sign a token: {count}.")),
        Err(error) => Err(format!("{error} Check --jwt-jwks-url.")),
    };
    report.outcome("your login", outcome);
}

pub async fn public_url(config: &Config, web: &reqwest::Client, report: &mut Report<'_>) {
    const PART: &str = "public URL";
    let url = &config.public_url;
    let fault = match ask(web, url).await {
        Ok(found) if found.public_url != *url => {
            let other = found.public_url;
            return report.fail(
                PART,
                format!(
                    "The server at {url} calls itself {other}. Restart it with the --public-url that this \
                     check was given."
                ),
            );
        }
        Ok(found) if found.now.abs_diff(clock::now().unsigned_abs()) > MINUTE as u64 => {
            let seconds = found.now.abs_diff(clock::now().unsigned_abs()) / SECOND as u64;
            return report.fail(
                PART,
                format!(
                    "The clock of the server at {url} is {seconds} s from this machine's. Set both to the \
                     right time."
                ),
            );
        }
        Ok(_) => return report.pass(PART, format!("{url} leads to a server with this public URL.")),
        Err(fault) => fault,
    };
    if ask(web, &config.listening_url()).await.is_ok() {
        report.fail(PART, format!("{url} {fault}, though the server runs. Check your DNS and proxy."));
    } else {
        let listen = config.network.listen;
        report
            .warn(PART, format!("{url} {fault}. No server runs on {listen} yet; check again once one does."));
    }
}

async fn ask(web: &reqwest::Client, base: &str) -> Result<ServerConfig, String> {
    let unreached = |error: reqwest::Error| {
        let cause = std::iter::successors(Some(&error as &dyn Error), |error| (*error).source()).last();
        format!("cannot be reached ({})", cause.map(ToString::to_string).unwrap_or_default())
    };
    let answer = web.get(format!("{base}/api/v1/config")).send().await.map_err(unreached)?;
    if !answer.status().is_success() {
        return Err(format!("answers {}", answer.status()));
    }
    let body = answer.bytes().await.map_err(unreached)?;
    serde_json::from_slice(&body).map_err(|_| "is answered by something other than Keyfold".into())
}
