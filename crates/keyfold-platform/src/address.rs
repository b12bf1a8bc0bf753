//! The one canonical form of a mail address, so that a person is the same however they write it.

use std::fmt;

use keyfold_protocol::wire::Reason;
use unicode_normalization::UnicodeNormalization;

use crate::error::{ApiError, Result};

const MAX_LENGTH: usize = 254;
const MAX_LOCAL_LENGTH: usize = 64;
/// Room for a display name around the address.
const MAX_WRITTEN_LENGTH: usize = 1024;

/// An address in canonical form: lower case, NFC, with its domain in ASCII. Dots and a `+tag` are kept,
/// since only the receiving server knows whether they matter.
#[derive(Clone, PartialEq, Eq)]
pub struct Address(String);

impl Address {
    /// Takes an address as people type or paste it. The error names the field `email`.
    pub fn parse(written: &str) -> Result<Self> {
        if written.len() > MAX_WRITTEN_LENGTH {
            return Err(too_long());
        }
        let visible: String = written.chars().filter(|c| !is_invisible(*c)).map(narrow).collect();
        let bare = unwrap(&visible).ok_or_else(malformed)?;
        let (local, domain) = bare.split_once('@').ok_or_else(malformed)?;

        let local: String = local.to_lowercase().nfc().collect();
        let domain =
            idna::domain_to_ascii_strict(domain.trim_end_matches(['.', '。'])).map_err(|_| malformed())?;
        if !local.split('.').all(|atom| !atom.is_empty() && atom.chars().all(is_atom_character)) {
            return Err(malformed());
        }
        if local.len() > MAX_LOCAL_LENGTH || local.len() + 1 + domain.len() > MAX_LENGTH {
            return Err(too_long());
        }
        Ok(Self(format!("{local}@{domain}")))
    }

    /// The canonical form.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Address(..)")
    }
}

/// Takes off what surrounds an address in a mail program, a link or a list. Two addresses are refused.
fn unwrap(text: &str) -> Option<String> {
    let mut text = text.trim().trim_end_matches([',', ';']).trim_end();
    if let Some((name, inner)) = text.strip_suffix('>').and_then(|text| text.rsplit_once('<')) {
        if name.contains('>') || (name.contains('@') && name.contains([',', ';'])) {
            return None;
        }
        text = inner.trim();
    }
    for (open, close) in [('"', '"'), ('\'', '\''), ('“', '”'), ('(', ')')] {
        text = text.strip_prefix(open).and_then(|text| text.strip_suffix(close)).unwrap_or(text);
    }
    match text.split_at_checked("mailto:".len()) {
        Some((scheme, link)) if scheme.eq_ignore_ascii_case("mailto:") => {
            let encoded = link.split('?').next()?.trim();
            Some(percent_encoding::percent_decode_str(encoded).decode_utf8().ok()?.into_owned())
        }
        _ => Some(text.to_owned()),
    }
}

/// Soft hyphens, zero-width characters and direction marks, which come along when text is copied.
fn is_invisible(c: char) -> bool {
    matches!(c, '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{180e}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}'
        | '\u{2060}'..='\u{206f}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}')
}

/// East Asian keyboards type full-width forms of ASCII.
fn narrow(c: char) -> char {
    if ('\u{ff01}'..='\u{ff5e}').contains(&c) { char::from((c as u32 - 0xfee0) as u8) } else { c }
}

fn is_atom_character(c: char) -> bool {
    if c.is_ascii() {
        c.is_ascii_alphanumeric() || "!#$%&'*+-/=?^_`{|}~".contains(c)
    } else {
        !c.is_whitespace() && !c.is_control() && !is_invisible(c)
    }
}

fn malformed() -> ApiError {
    ApiError::invalid("email", "one address of the form name@example.com is needed").because(Reason::Address)
}

fn too_long() -> ApiError {
    ApiError::invalid(
        "email",
        format_args!("an address has at most {MAX_LENGTH} bytes, {MAX_LOCAL_LENGTH} of them before the @"),
    )
    .because(Reason::Address)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn canonical(written: &str) -> Option<String> {
        Address::parse(written).ok().map(|address| address.0)
    }

    #[test]
    fn every_way_of_writing_an_address_gives_one_form() {
        for written in [
            "ann@example.com",
            " Ann@Example.COM \r\n",
            "\u{a0}ann@example.com.",
            "\u{feff}a\u{200b}nn@exam\u{ad}ple.com\u{200e}",
            "Ann Lee <ann@example.com>",
            "\"Lee, Ann\" <ANN@example.com>;",
            "ann@example.com <ann@example.com>",
            "<mailto:ann@example.com>",
            "MAILTO:ann%40example.com?subject=Hello",
            "\"ann@example.com\",",
            "ａｎｎ＠ｅｘａｍｐｌｅ．ｃｏｍ",
        ] {
            assert_eq!(canonical(written).as_deref(), Some("ann@example.com"), "{written:?}");
        }
        for written in ["zoë@bücher.example", "ZOE\u{308}@BU\u{308}CHER.example", "zoë@xn--bcher-kva.example"]
        {
            assert_eq!(canonical(written).as_deref(), Some("zoë@xn--bcher-kva.example"), "{written:?}");
        }
    }

    #[test]
    fn what_tells_two_mailboxes_apart_is_kept() {
        for address in ["ann+home@example.com", "a.nn@example.com", "o'neil@example.com", "ann@localhost"] {
            assert_eq!(canonical(address).as_deref(), Some(address));
            assert_eq!(canonical(&format!("mailto:{address}")).as_deref(), Some(address));
        }
    }

    #[test]
    fn anything_but_one_address_is_refused() {
        let long = format!("{}@example.com", "a".repeat(65));
        for written in [
            "",
            "ann",
            "ann@",
            "@example.com",
            "ann@@example.com",
            "an n@example.com",
            "ann.@example.com",
            "ann@example..com",
            "ann@example.com, bob@example.com",
            "ann@example.com, Bob <bob@example.com>",
            "Ann <ann@example.com> Bob <bob@example.com>",
            "ann@example.com\r\nBcc: bob@example.com",
            "mailto:ann%0a@example.com",
            &long,
        ] {
            assert_eq!(canonical(written), None, "{written:?}");
        }
    }
}
