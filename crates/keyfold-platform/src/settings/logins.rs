//! URLs that hold a user name and a password, whether or not those are percent-encoded.

use percent_encoding::percent_decode_str;
use url::Url;

/// The parameters of a database URL whose values may hold an `@`.
const MAY_HOLD_AT: [&str; 9] =
    ["user", "password", "dbname", "host", "options", "application_name", "sslrootcert", "sslcert", "sslkey"];

/// A service's URL, taken apart.
pub struct Login {
    /// Without the user name and password.
    pub url: Url,
    pub user: String,
    pub password: Option<String>,
    /// The password had a `%` and two hex digits, which may or may not have been meant as an escape.
    pub has_escape: bool,
}

impl Login {
    /// The login ends at the first `@` that a plain host, path and query follow.
    pub fn parse(text: &str) -> Option<Self> {
        let (scheme, rest) = text.split_once("://")?;
        let mut splits = std::iter::once(("", rest))
            .chain(rest.match_indices('@').map(|(at, _)| (&rest[..at], &rest[at + 1..])));
        let (login, url) =
            splits.find_map(|(login, place)| Some((login, plain(&format!("{scheme}://{place}"))?)))?;
        let (user, written) = login.split_once(':').unwrap_or((login, ""));
        // Whoever left one of these as it is has encoded nothing.
        let password = if written.contains(['#', '/', '?']) { written.to_owned() } else { decode(written) };
        let has_escape = decode(written) != written;
        Some(Self {
            url,
            user: decode(user),
            password: Some(password).filter(|word| !word.is_empty()),
            has_escape,
        })
    }
}

fn plain(text: &str) -> Option<Url> {
    let url = Url::parse(text).ok()?;
    let (place, query) = text.split_once('?').unwrap_or((text, ""));
    let known = |pair: &str| pair.split_once('=').is_some_and(|(name, _)| MAY_HOLD_AT.contains(&name));
    let stray = place.contains('@') || query.split('&').any(|pair| pair.contains('@') && !known(pair));
    (!stray && !text.contains('#')).then_some(url)
}

fn decode(text: &str) -> String {
    percent_decode_str(text).decode_utf8().map_or_else(|_| text.to_owned(), Into::into)
}

#[test]
fn a_password_may_hold_anything() {
    for password in
        ["a#b", "a/b", "a?b", "12/b", "12?x=y", "a@b", "#@x@", "a:b", "100%", "%ff", "%41/", "a b", "é"]
    {
        let login =
            Login::parse(&format!("postgres://ann@corp:{password}@db:6432/keys?options=a@b")).unwrap();
        assert_eq!((login.user.as_str(), login.password.as_deref()), ("ann@corp", Some(password)));
        assert_eq!(login.url.as_str(), "postgres://db:6432/keys?options=a@b");
    }
    let encoded = Login::parse("smtp://a%40b:%41%23@mail").unwrap();
    assert_eq!(
        (encoded.user.as_str(), encoded.password.as_deref(), encoded.has_escape),
        ("a@b", Some("A#"), true)
    );
    assert!(Login::parse("smtp://a:p%40ss/word@mail").unwrap().has_escape);
    assert_eq!(Login::parse("postgres://db/keys?user=a@b").unwrap().user, "");
}
