//! What a request's headers say about the device that sent it.

use axum::{
    extract::FromRequestParts,
    http::{header::USER_AGENT, request::Parts},
};
use keyfold_platform::{
    error::{ApiError, Result},
    http::{Documented, Operation},
    state::AppState,
};
use keyfold_protocol::{Bytes, Id};

use crate::tokens;

const SECRET: &str = "keyfold-fresh";
const ATTESTATION: &str = "keyfold-attestation";

/// Each browser names those that it descends from, so the order matters.
const BROWSERS: [(&str, &str); 9] = [
    ("Edg", "Edge"),
    ("OPR/", "Opera"),
    ("SamsungBrowser/", "Samsung Internet"),
    ("Firefox/", "Firefox"),
    ("FxiOS/", "Firefox"),
    ("Chrome/", "Chrome"),
    ("CriOS/", "Chrome"),
    ("Safari/", "Safari"),
    ("node", "Node"),
];
const SYSTEMS: [(&str, &str); 7] = [
    ("iPhone", "iPhone"),
    ("iPad", "iPad"),
    ("Android", "Android"),
    ("Windows", "Windows"),
    ("CrOS", "ChromeOS"),
    ("Mac OS X", "macOS"),
    ("Linux", "Linux"),
];

#[derive(Default)]
pub struct Device {
    /// Browser and system, in words from a fixed list.
    pub(super) name: String,
    /// The hash of a secret that the page keeps in memory only.
    pub(super) secret: Option<Id>,
}

/// The identity's signature for a request that has no body to carry it.
pub struct Attested(pub(super) Option<Bytes>);

fn name_of(agent: &str) -> String {
    let first = |names: &[(&str, &'static str)]| {
        names.iter().find(|(mark, _)| agent.contains(mark)).map(|(_, name)| *name)
    };
    match (first(&BROWSERS), first(&SYSTEMS)) {
        (Some(browser), Some(system)) => format!("{browser} on {system}"),
        (browser, system) => browser.or(system).unwrap_or("Unknown device").to_owned(),
    }
}

fn header<'a>(parts: &'a Parts, name: &str) -> Option<&'a str> {
    parts.headers.get(name).and_then(|value| value.to_str().ok())
}

impl FromRequestParts<AppState> for Device {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &AppState) -> Result<Self> {
        let secret = header(parts, SECRET);
        // It can fetch a bearer token, so it must be as hard to guess as one.
        if secret.is_some_and(|secret| !secret.parse().is_ok_and(|bytes: Bytes| bytes.len() == 32)) {
            return Err(ApiError::invalid(SECRET, "32 random bytes in base64url are needed"));
        }
        let name = name_of(header(parts, USER_AGENT.as_str()).unwrap_or_default());
        Ok(Self { name, secret: secret.map(tokens::hash) })
    }
}

impl FromRequestParts<AppState> for Attested {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &AppState) -> Result<Self> {
        let proof = header(parts, ATTESTATION).map(str::parse).transpose();
        proof.map(Self).map_err(|why| ApiError::invalid(ATTESTATION, why))
    }
}

impl Documented for Device {
    fn document(operation: &mut Operation) {
        operation.header(SECRET, "32 random bytes, kept in memory only. A sign-in is fresh only with them.");
    }
}

impl Documented for Attested {
    fn document(operation: &mut Operation) {
        operation.header(ATTESTATION, "The identity's attestation of this request.");
    }
}

#[test]
fn a_device_is_named_from_the_list_alone() {
    for (agent, name) in [
        ("Mozilla/5.0 (Windows NT 10.0) Chrome/140.0 Safari/537.36 Edg/140.0", "Edge on Windows"),
        ("Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) Safari/604.1", "Safari on iPhone"),
        ("Mozilla/5.0 (Linux; Android 10; K) Chrome/140.0 Mobile Safari/537.36", "Chrome on Android"),
        ("<b>ann@example.com</b>", "Unknown device"),
    ] {
        assert_eq!(name_of(agent), name);
    }
}
