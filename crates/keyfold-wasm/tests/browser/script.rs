//! The JavaScript side of the tests: reading values, and the frozen account that native tests read too.

use js_sys::{Array, Function, JSON, Promise, Reflect};
use keyfold_protocol::{Bytes, codec::Writer};
use keyfold_wasm::{AccountState, Identity, Token, UnlockKey, check_signatures};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;

/// Follows a path such as `account.entries.0`.
pub fn at(value: &JsValue, path: &str) -> JsValue {
    path.split('.').fold(value.clone(), |value, key| Reflect::get(&value, &key.into()).unwrap())
}

pub fn text_at(value: &JsValue, path: &str) -> String {
    at(value, path).as_string().unwrap()
}

pub fn bytes_at(value: &JsValue, path: &str) -> Vec<u8> {
    text_at(value, path).parse::<Bytes>().unwrap().0
}

pub fn json(value: &JsValue) -> String {
    JSON::stringify(value).unwrap().into()
}

/// Runs the body of an async function, in which `$` is the list of arguments.
pub async fn run(body: &str, arguments: &[&JsValue]) -> JsValue {
    let function = Function::new_with_args("$", &format!("return (async () => {{ {body} }})()"));
    let promise = function.call1(&JsValue::NULL, &Array::from_iter(arguments)).unwrap();
    JsFuture::from(Promise::from(promise)).await.unwrap()
}

/// The `code` of the error, as JavaScript would catch it.
pub fn code<T>(result: Result<T, impl Into<JsValue>>) -> String {
    let thrown = result.err().unwrap().into();
    assert!(thrown.is_instance_of::<js_sys::Error>());
    text_at(&thrown, "code")
}

pub fn frozen(path: &str) -> JsValue {
    let (file, path) = match path.strip_prefix("replace.") {
        Some(rest) => (include_str!("../../../keyfold-crypto/tests/data/replace-vectors.json"), rest),
        None => (include_str!("../../../keyfold-crypto/tests/data/vectors.json"), path),
    };
    at(&JSON::parse(file).unwrap(), path)
}

pub fn text(path: &str) -> String {
    frozen(path).as_string().unwrap()
}

pub fn bytes(path: &str) -> Vec<u8> {
    text(path).parse::<Bytes>().unwrap().0
}

pub fn list(path: &str) -> Vec<Vec<u8>> {
    (0..Array::from(&frozen(path)).length()).map(|index| bytes(&format!("{path}.{index}"))).collect()
}

pub fn token() -> Token {
    Token::parse(text("invitation.token")).unwrap()
}

pub fn bob() -> Identity {
    let key = UnlockKey::from_recovery_key(text("identity.recoveryKey")).unwrap();
    Identity::unwrap(&text("identity.underRecoveryKey"), &key).unwrap()
}

pub fn framed(entries: &[Vec<u8>]) -> Vec<u8> {
    let mut writer = Writer::default();
    entries.iter().for_each(|entry| _ = writer.run(entry));
    writer.0
}

/// Takes entries and checks their signatures, as the SDK does.
pub fn append(state: &mut AccountState, entries: &[Vec<u8>]) -> Result<(), JsValue> {
    state.append_entries(&framed(entries))?;
    for batch in state.take_signatures(4) {
        state.take_receipts(&check_signatures(&js_sys::Uint8Array::from(batch).to_vec())?);
    }
    Ok(())
}

/// Bob's state of the frozen account, with its log and keys but no commit yet.
pub fn bobs_state() -> AccountState {
    let mut state = AccountState::new(&text("account.id"), &bob()).unwrap();
    append(&mut state, &list("account.entries")).unwrap();
    state.accept_grant(frozen("account.grant")).unwrap();
    state
}

/// The same with its commits, ready to sign.
pub fn synced() -> AccountState {
    let mut state = bobs_state();
    read(&mut state, &list("account.commits")).unwrap();
    state
}

/// The headers of these commits, and their bodies.
pub fn page(commits: &[Vec<u8>]) -> (Vec<u8>, Vec<u8>) {
    let (headers, bodies): (Vec<_>, Vec<_>) =
        commits.iter().map(|commit| commit.split_at(keyfold_protocol::HEADER_LEN)).unzip();
    (headers.concat(), bodies.concat())
}

/// The plaintexts of these commits, each followed by a zero byte.
pub fn read(state: &mut AccountState, commits: &[Vec<u8>]) -> Result<String, JsValue> {
    let (headers, bodies) = page(commits);
    state.read_headers(headers, 0, false)?;
    let texts = state.open_bodies(0, &mut vec![0.0; commits.len()], &bodies)?;
    state.finish()?;
    Ok(String::from_utf8(texts).unwrap())
}
