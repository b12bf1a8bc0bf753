//! Each case of `data/pasted-invitations.json`, with many tokens.

use std::collections::BTreeSet;

use keyfold_crypto::{Error, InviteToken, TokenFormat};
use keyfold_protocol::Bytes;
use serde_json::Value;

macro_rules! cases {
    ($($name:ident)*) => {
        $(
            #[test]
            fn $name() {
                check(&cases()[stringify!($name)]);
            }
        )*

        #[test]
        fn no_case_of_the_file_is_left_out() {
            assert_eq!(cases().as_object().unwrap().len(), [$(stringify!($name)),*].len());
        }
    };
}

cases! {
    link padded_token link_ending_a_sentence link_in_brackets link_with_tracking_query
    link_with_tracking_suffix link_with_encoded_hash link_amid_words code_in_halves code_with_dash
    link_cut_short link_without_fragment nothing link_wrapped_in_quoted_mail link_with_soft_line_break
    link_wrapped_then_pasted_on_one_line token_in_halves link_inside_a_scanners_link link_in_markdown
    link_in_italics link_after_a_hashtag link_with_invisible_characters link_in_chinese_text
    token_in_italics token_in_quotes code_in_a_link code_amid_words code_in_halves_amid_words
    code_with_typographic_dash code_in_italics token_cut_short link_cut_short_amid_words half_a_code
    code_with_zeros link_running_into_a_word other_words
    code_in_japanese_text code_right_after_a_colon
}

const BASE58: &str = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";

fn cases() -> Value {
    serde_json::from_str::<Value>(include_str!("../data/pasted-invitations.json")).unwrap()["cases"].take()
}

/// Four begin with each character, the `-` and `_` that look like punctuation among them.
fn tokens(rng: &mut fastrand::Rng) -> Vec<String> {
    let bytes = |first| [first].into_iter().chain((1..32).map(|_| rng.u8(..))).collect();
    (0..=255).map(bytes).map(|bytes| Bytes(bytes).encode()).collect()
}

fn check(case: &Value) {
    let mut rng = fastrand::Rng::with_seed(1);
    for token in tokens(&mut rng) {
        let code: String = (0..22).map(|_| char::from(rng.choice(BASE58.bytes()).unwrap())).collect();
        let names = ["{T}", "{T-1}", "{T1}", "{T2}", "{C}", "{C1}", "{C2}"];
        let values = [&token, &token[..42], &token[..20], &token[20..], &code, &code[..11], &code[11..]];
        let fill = |text: &str| {
            names.iter().zip(values).fold(text.to_owned(), |text, (name, value)| text.replace(name, value))
        };
        let input = fill(case["input"].as_str().unwrap());
        match (InviteToken::parse(&input), case["expect"].as_str()) {
            (Ok(found), Some(expected)) => assert_eq!(found.expose(), fill(expected), "{input}"),
            (Err(Error::Invite(why)), None) => {
                assert!(why.to_string().contains(case["says"].as_str().unwrap()), "{input}: {why}");
            }
            (other, _) => panic!("{input}: {other:?}"),
        }
    }
}

#[test]
fn markdown_escapes_and_full_width_letters_are_undone() {
    for token in tokens(&mut fastrand::Rng::with_seed(2)) {
        let escaped = token.replace('_', "\\_").replace('-', "\\-");
        let wide = token.chars().filter_map(|c| char::from_u32(u32::from(c) + 0xfee0)).collect();
        for pasted in [escaped, wide] {
            assert_eq!(InviteToken::parse(&pasted).unwrap().expose(), token);
        }
    }
}

#[test]
fn fresh_tokens_and_codes_are_distinct_use_their_whole_alphabet_and_parse_back() {
    for (format, len, letters) in [(TokenFormat::Link, 43, 64), (TokenFormat::Code, 22, 58)] {
        let all: BTreeSet<_> =
            (0..500).map(|_| InviteToken::generate(format).unwrap().expose().to_owned()).collect();
        let seen: BTreeSet<_> = all.iter().flat_map(|text| text.chars()).collect();
        assert_eq!((all.len(), seen.len()), (500, letters));
        assert!(
            all.iter().all(|text| text.len() == len && InviteToken::parse(text).unwrap().expose() == text)
        );
    }
}
