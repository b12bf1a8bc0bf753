//! Where a request comes from.

use std::{
    net::{IpAddr, SocketAddr},
    sync::atomic::{AtomicBool, Ordering},
};

use axum::{
    extract::FromRequestParts,
    http::{HeaderMap, request::Parts},
};
use ipnet::IpNet;
use keyfold_protocol::Id;

use super::Documented;
use crate::{
    error::{ApiError, Result},
    rate::Key,
    state::AppState,
};

/// The other end of the connection.
#[derive(Clone, Copy)]
pub struct Peer(pub IpAddr);

/// The nearest address that is not a trusted proxy's.
#[derive(Clone, Copy)]
pub struct Client(IpAddr);

impl Client {
    /// Each proxy appends the address that it saw, so whatever stands left of the first stranger is
    /// that stranger's own word.
    fn behind(peer: IpAddr, headers: &HeaderMap, proxies: &[IpNet]) -> Self {
        let lines = headers.get_all("x-forwarded-for").iter().rev();
        let mut hops = lines.flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b',')).map(parse);
        let mut client = peer;
        while proxies.iter().any(|range| range.contains(&client)) {
            let Some(Some(hop)) = hops.next() else { break };
            client = hop;
        }
        Self(client)
    }

    /// An IPv4 address, or the /64 of an IPv6 one, since one subscriber has all of that.
    fn network(self) -> [u8; 16] {
        match self.0 {
            IpAddr::V4(address) => address.to_ipv6_mapped().octets(),
            IpAddr::V6(address) => (address.to_bits() >> 64 << 64).to_be_bytes(),
        }
    }
}

/// Some proxies add the port.
fn parse(hop: &[u8]) -> Option<IpAddr> {
    let hop = str::from_utf8(hop).ok()?.trim();
    let address = hop.parse().or_else(|_| hop.parse().map(|socket: SocketAddr| socket.ip()));
    address.ok().map(|address| address.to_canonical())
}

impl FromRequestParts<AppState> for Client {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &AppState) -> Result<Self> {
        let Peer(peer) = parts.extensions.get().ok_or_else(|| ApiError::internal("a request has no peer"))?;
        let client = Self::behind(*peer, &parts.headers, &state.config.network.trusted_proxy);
        if client.0 == *peer && state.config.rate_limit {
            warn_of_hidden_clients(state, *peer, &parts.headers);
        }
        Ok(client)
    }
}

#[derive(Default)]
struct Warned(AtomicBool);

/// Says once that a proxy seems to be counted as one client.
fn warn_of_hidden_clients(state: &AppState, peer: IpAddr, headers: &HeaderMap) {
    let trusted = state.config.network.trusted_proxy.iter().any(|range| range.contains(&peer));
    let fault = match (trusted, headers.contains_key("x-forwarded-for")) {
        (true, false) => "a trusted proxy sent no X-Forwarded-For; have it append each client's address",
        (false, true) => {
            "X-Forwarded-For was ignored; if it came from your proxy, name that in --trusted-proxy"
        }
        _ => return,
    };
    if !state.memory::<Warned>().0.swap(true, Ordering::Relaxed) {
        tracing::warn!("{fault}, or all who come through it share one client's rate limits");
    }
}

impl Documented for Client {}

impl From<Client> for Key {
    fn from(client: Client) -> Self {
        Self(client.network().to_vec())
    }
}

impl From<(Id, Client)> for Key {
    fn from((id, client): (Id, Client)) -> Self {
        Self([id.0.as_slice(), &client.network()].concat())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn client(peer: &str, lines: &[&str]) -> Client {
        let mut headers = HeaderMap::new();
        for line in lines {
            headers.append("x-forwarded-for", line.parse().unwrap());
        }
        Client::behind(peer.parse().unwrap(), &headers, &["10.0.0.0/8".parse().unwrap()])
    }

    #[test]
    fn only_a_trusted_proxy_is_believed() {
        for (peer, lines, expected) in [
            ("192.0.2.1", &["192.0.2.9"][..], "192.0.2.1"),
            ("10.0.0.1", &["192.0.2.9, 192.0.2.1"], "192.0.2.1"),
            ("10.0.0.1", &["192.0.2.9", "192.0.2.1:4711, 10.0.0.2"], "192.0.2.1"),
            ("10.0.0.1", &["192.0.2.9, unknown"], "10.0.0.1"),
            ("10.0.0.1", &["::ffff:192.0.2.1"], "192.0.2.1"),
            ("10.0.0.1", &[], "10.0.0.1"),
        ] {
            assert_eq!(client(peer, lines).0.to_string(), expected);
        }
    }

    #[test]
    fn an_ipv6_subscriber_is_one_client() {
        let network = |peer| client(peer, &[]).network();
        assert_eq!(network("2001:db8:0:1::1"), network("2001:db8:0:1:ffff::2"));
        assert_ne!(network("2001:db8:0:1::1"), network("2001:db8:0:2::1"));
    }
}
