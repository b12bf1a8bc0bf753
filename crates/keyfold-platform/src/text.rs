//! Text as editors, shells and containers deliver it.

use std::{
    fs,
    io::{self, ErrorKind::Other},
    path::Path,
};

use zeroize::Zeroizing;

const QUOTES: [(char, char); 4] = [('"', '"'), ('\'', '\''), ('“', '”'), ('‘', '’')];

/// Reads UTF-8, or the UTF-16 that a byte-order mark announces.
pub fn read(file: &Path) -> io::Result<Zeroizing<String>> {
    let bytes = Zeroizing::new(fs::read(file)?);
    let (text, _, malformed) = encoding_rs::UTF_8.decode(&bytes);
    let text = Zeroizing::new(text.into_owned());
    if malformed || text.contains('\0') {
        return Err(io::Error::other(
            "it is not UTF-8 text, nor UTF-16 with a byte-order mark; save it as UTF-8",
        ));
    }
    Ok(text)
}

/// Reads PEM, which may be indented.
pub fn read_pem(file: &Path) -> io::Result<Zeroizing<String>> {
    let advise = |why| {
        io::Error::other(format!(
            "{why}. PEM is needed; `openssl x509 -inform der` converts a binary certificate"
        ))
    };
    let text =
        read(file).map_err(|error| if error.kind() == Other { advise(error.to_string()) } else { error })?;
    if !text.contains("-----BEGIN ") {
        return Err(advise("it has no -----BEGIN line".into()));
    }
    Ok(text.split(['\r', '\n']).flat_map(|line| [trim(line), "\n"]).collect::<String>().into())
}

/// Takes off blanks, and the invisible characters that come along when text is copied.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|letter: char| {
        letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}')
    })
}

/// Also takes off the quotes that a shell would have, but `docker --env-file` leaves.
pub fn clean(text: &str) -> String {
    let text = trim(text);
    let inner = QUOTES.iter().find_map(|(open, close)| {
        let inner = text.strip_prefix(*open)?.strip_suffix(*close)?;
        let escaped = if *close == '"' { "\\\"" } else { "\"" };
        (!inner.replace(escaped, "").contains(*close)).then(|| trim(inner).replace(escaped, "\""))
    });
    inner.unwrap_or_else(|| text.to_owned())
}

/// The same for what followed the `=` in a file of variables, where a comment may end the line. In `prose`,
/// such as "Team #1", only a `#` with a blank on both sides begins one.
pub fn clean_line(text: &str, prose: bool) -> String {
    let text = trim(text);
    let begins_comment = |(before, after): &(&str, &str)| {
        let in_quotes = |(open, close): &(char, char)| {
            before.strip_prefix(*open).is_some_and(|rest| !rest.contains(*close))
        };
        (before.is_empty() || before.ends_with([' ', '\t']))
            && (!prose || after.starts_with("# ") || clean(before) != trim(before))
            && !QUOTES.iter().any(in_quotes)
    };
    let comment = text.match_indices('#').map(|(at, _)| text.split_at(at)).find(begins_comment);
    clean(comment.map_or(text, |(before, _)| before))
}

#[test]
fn a_value_loses_only_what_was_put_around_it() {
    for (written, value) in [
        ("\u{feff}on\r", "on"),
        ("\"a b\"\r", "a b"),
        ("'a # b' # why", "a # b"),
        ("'a' #why", "a"),
        ("“on”", "on"),
        ("on  # why", "on"),
        ("# unset for now", ""),
        ("\"\"", ""),
        ("Team #1", "Team #1"),
        ("#pa#ss", "#pa#ss"),
        (r#""Lee, Ann" <a@b>"#, r#""Lee, Ann" <a@b>"#),
        (r#""\"Lee, Ann\" <a@b>""#, r#""Lee, Ann" <a@b>"#),
        (r"'C:\data\'", r"C:\data\"),
    ] {
        assert_eq!(clean_line(written, true), value, "{written:?}");
    }
    assert_eq!(clean_line("on #why", false), "on");
}
