//! Each failure reaches JavaScript as an `Error` whose `code` says whose fault it is.

use js_sys::{Function, JSON};
use keyfold_protocol::Bytes;
use keyfold_wasm::*;
use wasm_bindgen::JsValue;
use wasm_bindgen_test::wasm_bindgen_test;

use crate::script::*;

fn with_byte(mut bytes: Vec<u8>, at: usize, change: u8) -> Vec<u8> {
    bytes[at] ^= change;
    bytes
}

#[wasm_bindgen_test]
fn what_a_person_or_caller_got_wrong() {
    assert_eq!(code(Token::parse(text("invitation.token")[..42].into())), "invite_malformed");
    assert_eq!(code(UnlockKey::from_recovery_key("ABCDE".into())), "recovery_key_malformed");
    assert_eq!(code(AccountKey::from_bytes(vec![0; 31])), "invalid_request");
    assert_eq!(code(AccountState::new("household", &bob())), "invalid_request");
    assert_eq!(code(bob().proof("fly".into(), "")), "invalid_request");
    assert_eq!(code(bobs_state().invite(0.0, &token(), JsValue::NULL)), "invalid_request");
    assert_eq!(code(PasswordExchange::new(&"x".repeat(70_000).into(), true)), "invalid_request");
}

#[wasm_bindgen_test]
fn what_the_rules_forbid() {
    let (state, unknown) = (synced(), "0".repeat(64));
    assert_eq!(code(state.leave(0.0, 0.0, &"0".repeat(64))), "forbidden");
    assert_eq!(code(state.transfer(0.0, &unknown)), "not_found");
    assert_eq!(code(state.revoke(0.0, &unknown)), "invite_not_found");
}

#[wasm_bindgen_test]
fn without_a_server_nothing_is_called_tampering() {
    let key = AccountKey::from_bytes(bytes("standalone.key")).unwrap();
    assert_eq!(code(key.decrypt(&bytes("standalone.data"), "another context")), "decryption_failed");
    assert_eq!(code(AccountKey::unwrap("not base64!", &token(), "")), "decryption_failed");
    assert_eq!(code(key.seal("AAAA", "")), "invalid_request");
    assert_eq!(code(key.decrypt(&with_byte(bytes("standalone.data"), 0, 3), "")), "unsupported_version");
}

#[wasm_bindgen_test]
fn a_false_log() {
    let verdict = |account: &str, entries: &[_]| {
        code(append(&mut AccountState::new(account, &bob()).unwrap(), entries))
    };
    let (account, entries) = (text("account.id"), list("account.entries"));
    assert_eq!(verdict(&"0".repeat(64), &entries), "tampered", "another account's");
    let second = |at, change| [entries[0].clone(), with_byte(entries[1].clone(), at, change)];
    assert_eq!(
        verdict(&account, &second(9, 1)),
        "tampered",
        "a changed time, which only the signature shows"
    );
    assert_eq!(verdict(&account, &second(0, 3)), "unsupported_version");
}

#[wasm_bindgen_test]
fn false_commits() {
    let commits = list("account.commits");
    let verdict = |commits: &[_]| code(read(&mut bobs_state(), commits));
    assert_eq!(verdict(&commits[..2]), "tampered", "short of what the log pins");
    for at in [200, 240] {
        assert_eq!(
            verdict(&[commits[2].clone(), with_byte(commits[3].clone(), at, 1)]),
            "tampered",
            "byte {at}"
        );
    }
}

#[wasm_bindgen_test]
fn a_false_preview_grant_or_login_answer() {
    let preview = Bytes(with_byte(bytes("invitation.preview"), 20, 1)).encode();
    assert_eq!(code(token().open_preview(&preview)), "tampered");
    for grant in ["null", "[]", r#"{"epoch":-1}"#, &json(&frozen("account.grant")).replace(":2,", ":1,")] {
        assert_eq!(code(bobs_state().accept_grant(JSON::parse(grant).unwrap())), "tampered", "{grant}");
    }
    assert_eq!(code(PasswordExchange::new(&"x".into(), false).unwrap().stretch_input("AAAA")), "tampered");
}

#[wasm_bindgen_test]
fn errors_are_made_by_the_sdks_factory_unless_that_fails() {
    let factory = |body| set_error_factory(Function::new_with_args("code, message", body));
    factory("return Object.assign(new RangeError(message), { code })");
    let thrown = JsValue::from(Token::parse(String::new()).err().unwrap());
    factory("throw 1");
    assert_eq!([text_at(&thrown, "name"), text_at(&thrown, "code")], ["RangeError", "invite_malformed"]);
    assert!(text_at(&thrown, "message").starts_with("Paste"));
    assert_eq!(code(Token::parse(String::new())), "invite_malformed");
}
