//! Parsers for the settings that are addresses.

use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};

use ipnet::IpNet;
use url::{Host, Position, Url};

/// Whether the host is this machine, where browsers need no HTTPS and nobody can listen in.
pub fn is_local(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        // Outside http and https, an IPv4 address is left as a name.
        Some(Host::Domain(name)) => {
            name == "localhost"
                || name.ends_with(".localhost")
                || name.parse().is_ok_and(|address: Ipv4Addr| address.is_loopback())
        }
        None => false,
    }
}

pub(super) fn of_listener(mut listen: SocketAddr) -> String {
    if listen.ip().is_unspecified() {
        listen.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    format!("http://{listen}")
}

pub(super) fn socket_address(text: &str) -> Result<SocketAddr, &'static str> {
    let first = text.trim().to_socket_addrs().ok().and_then(|found| found.min_by_key(SocketAddr::is_ipv6));
    first.ok_or("expected an address and a port, such as 127.0.0.1:8080")
}

pub(super) fn page(text: &str) -> Result<Url, &'static str> {
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    let url = url.ok_or("expected a URL that starts with https:// or http://")?;
    if url.query().is_some() || url.fragment().is_some() || url.authority().contains('@') {
        return Err("the URL must have no user name, query or fragment");
    }
    if url.path().contains("//") || url.path().contains(['&', '\'']) {
        return Err("the URL must have no //, & or ' in its path");
    }
    Ok(url)
}

/// As a browser sends it. Extensions and apps that wrap a page have schemes of their own, such as `capacitor://`.
pub fn origin(text: &str) -> Result<String, &'static str> {
    let is_bare = |url: &Url| {
        let rest = &url[Position::AfterPort..];
        let has_host = !host(url).is_empty() && !host(url).contains('*');
        has_host && url.scheme() != "file" && !url.authority().contains('@') && matches!(rest, "" | "/")
    };
    let url = Url::parse(text).ok().filter(is_bare);
    url.map(|url| url[..Position::AfterPort].to_owned())
        .ok_or("expected an origin with no path or wildcard, such as https://app.example")
}

pub(super) fn range(text: &str) -> Result<IpNet, &'static str> {
    // No connection comes from that address.
    let text = if text.trim().eq_ignore_ascii_case("none") { "0.0.0.0" } else { text.trim() };
    text.parse()
        .or_else(|_| text.parse::<IpAddr>().map(IpNet::from))
        .map_err(|_| "expected an address or a range, such as 127.0.0.1 or 10.0.0.0/8")
}

/// An address that keys or credentials are fetched from or sent to.
pub fn endpoint(text: &str) -> Result<Url, &'static str> {
    let url = Url::parse(text).ok();
    url.filter(|url| url.scheme() == "https" || (url.scheme() == "http" && is_local(url)))
        .ok_or("expected an https:// URL; http:// is for this machine only")
}

fn host(url: &Url) -> &str {
    url.host_str().unwrap_or_default()
}
