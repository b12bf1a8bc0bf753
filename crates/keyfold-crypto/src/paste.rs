//! Finds an invitation's token in text that has been through mail clients, chat apps and people.

use zeroize::Zeroizing;

use crate::Malformed;

pub(crate) const BASE58: &[u8; 58] = b"123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";
pub(crate) const CODE_LEN: usize = 22;
const TOKEN_LEN: usize = 43;

type Text = Zeroizing<String>;

pub(crate) fn find_token(pasted: &str) -> Result<Text, Malformed> {
    // Sized beforehand: growing would leave a copy of the token in freed memory.
    let mut text = Text::new(String::with_capacity(pasted.len()));
    text.extend(pasted.chars().filter_map(plain_char));
    // Link scanners wrap a link in their own, and a forwarded mail may be wrapped again.
    for _ in 0..3 {
        text = unescape(&text);
    }
    let in_link = text.split('#').skip(1).find_map(|fragment| {
        leading_token(fragment).or_else(|| leading_code(fragment)).or_else(|| spaced_token(fragment))
    });
    // Chinese and Japanese put no space between words, nor after a colon.
    let words =
        text.split(|c: char| c.is_whitespace() || c == ':' || !c.is_ascii()).filter(|word| !word.is_empty());
    let words: Vec<_> = words.map(|word| word.trim_matches(|c| !is_token_char(c))).collect();
    in_link
        .or_else(|| leading_token(text.trim_start_matches(|c| !is_token_char(c))))
        .or_else(|| words.iter().find_map(|word| token_in_word(word)))
        .or_else(|| spaced_token(&text).filter(|_| words.len() == 2))
        .or_else(|| code_in(&words))
        .ok_or_else(|| diagnose(&text, &words))
}

/// Drops what cannot be seen, and maps full-width forms and typographic dashes to ASCII.
pub(crate) fn plain_char(c: char) -> Option<char> {
    match c {
        '\u{ad}'
        | '\u{200b}'..='\u{200f}'
        | '\u{202a}'..='\u{202e}'
        | '\u{2060}'..='\u{2069}'
        | '\u{feff}' => None,
        '\u{2010}'..='\u{2015}' | '\u{2212}' => Some('-'),
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(c) - 0xfee0),
        other => Some(other),
    }
}

/// Undoes one layer of percent-encoding, and the backslashes that Markdown puts before `_` and `-`.
fn unescape(text: &str) -> Text {
    let mut plain = Text::new(String::with_capacity(text.len()));
    for (index, piece) in text.split('%').enumerate() {
        let byte = piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok());
        let (first, rest) = match byte {
            _ if index == 0 => (None, piece),
            Some(byte) if byte.is_ascii() => (Some(char::from(byte)), &piece[2..]),
            _ => (Some('%'), piece),
        };
        plain.extend(first.into_iter().chain(rest.chars()).filter(|c| *c != '\\'));
    }
    plain
}

/// A token at the start of `text`, perhaps broken over the lines of a quoted mail.
fn leading_token(text: &str) -> Option<Text> {
    let mut token = Text::new(String::with_capacity(TOKEN_LEN));
    for line in text.split('\n') {
        let line = line.trim_start_matches(|c: char| c.is_whitespace() || c == '>');
        let run = leading_run(line);
        token.push_str(run);
        if token.len() >= TOKEN_LEN || !matches!(line[run.len()..].trim(), "" | "=") {
            break;
        }
    }
    // A token never ends in `-` or `_`, so those are someone's punctuation.
    let length = token.trim_end_matches(['-', '_']).len();
    token.truncate(length);
    is_token(&token).then_some(token)
}

/// A token at the start of `text` with one break in it, which a one-line text field has made a space.
fn spaced_token(text: &str) -> Option<Text> {
    let (first, rest) = text.trim_start().split_once(char::is_whitespace)?;
    leading_token(&Text::new([first, "\n", rest].concat()))
}

/// Chat apps mark italics with `_`, which a token may also begin with, so it is measured from its end.
fn token_in_word(word: &str) -> Option<Text> {
    let word = word.trim_end_matches(['-', '_']);
    let (marks, token) = word.split_at_checked(word.len().checked_sub(TOKEN_LEN)?)?;
    (marks.trim_matches(['-', '_']).is_empty() && is_token(token)).then(|| Text::new(token.to_owned()))
}

fn leading_code(text: &str) -> Option<Text> {
    let run = leading_run(text).trim_end_matches(['-', '_']);
    is_code(run).then(|| Text::new(run.to_owned()))
}

/// The whole text as a code, however it is spaced; or, amid other words, a code in even groups.
fn code_in(words: &[&str]) -> Option<Text> {
    let even_groups = (0..words.len()).filter_map(|start| {
        let size = words[start].len();
        let count = words[start..].iter().take(CODE_LEN.div_ceil(size.max(1))).count();
        let groups = &words[start..start + count];
        groups[..count - 1].iter().all(|group| group.len() == size).then_some(groups)
    });
    std::iter::once(words).chain(even_groups).map(squeeze).find(|code| is_code(code))
}

fn diagnose(text: &str, words: &[&str]) -> Malformed {
    let squeezed = squeeze(words);
    let plain = squeezed.chars().all(is_token_char);
    let cut_link = match text.rsplit_once('#') {
        Some((_, fragment)) => leading_run(fragment).len() < TOKEN_LEN,
        None => text.contains("/invite"),
    };
    if text.trim().is_empty() {
        Malformed::Empty
    } else if plain && squeezed.len() == CODE_LEN {
        Malformed::Mistyped
    } else if cut_link || plain && words.len() <= 2 && (CODE_LEN / 2..TOKEN_LEN).contains(&squeezed.len()) {
        Malformed::Incomplete
    } else {
        Malformed::Unrecognised
    }
}

fn squeeze(words: &[&str]) -> Text {
    Text::new(words.iter().flat_map(|word| word.trim_matches('_').chars()).filter(|c| *c != '-').collect())
}

fn leading_run(text: &str) -> &str {
    text.split(|c| !is_token_char(c)).next().unwrap_or_default()
}

fn is_token_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '-' || c == '_'
}

/// The last character carries four bits, so only these sixteen can stand there.
fn is_token(text: &str) -> bool {
    text.len() == TOKEN_LEN
        && text.chars().all(is_token_char)
        && text.ends_with(|c| "AEIMQUYcgkosw048".contains(c))
}

fn is_code(text: &str) -> bool {
    text.len() == CODE_LEN && text.bytes().all(|byte| BASE58.contains(&byte))
}
