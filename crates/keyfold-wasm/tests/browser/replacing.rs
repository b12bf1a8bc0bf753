//! Replacing identities, and what the log makes of the server's word, driven as the SDK drives them.

use js_sys::JSON;
use keyfold_protocol::{Bytes, Id};
use keyfold_wasm::*;
use wasm_bindgen::JsValue;
use wasm_bindgen_test::wasm_bindgen_test;

use crate::script::*;

const NOW: f64 = 1_800_000_000_000.0;

fn native(name: &str) -> keyfold_crypto::Identity {
    keyfold_crypto::Identity::from_seed(&Id::digest(name.as_bytes()).0).unwrap()
}

fn anns_key() -> JsValue {
    let ann = native("ann");
    let (id, key) = (ann.id(), Bytes(ann.sealing_key().to_vec()).encode());
    JSON::parse(&format!(r#"[{{"id":"{id}","sealingKey":"{key}"}}]"#)).unwrap()
}

#[wasm_bindgen_test]
fn bob_replaces_his_keys_and_a_history_without_that_blocks_him() {
    let (mut state, new) = (synced(), Identity::generate().unwrap());
    let restored = state.fork();
    assert_eq!(code(state.hand_over(NOW, &new)), "forbidden");
    let epoch = state.begin_own_replacement(NOW, &new, anns_key()).unwrap().unwrap();
    let made = state.finish_epoch(&epoch, None).unwrap();
    append(&mut state, &[bytes_at(&made, "entry")]).unwrap();
    let replacement = at(&state.replacements().unwrap(), "0");
    assert_eq!((text_at(&replacement, "heir"), at(&replacement, "voucher")), (new.id(), JsValue::NULL));
    assert!(state.role().unwrap().is_null());

    let found = state.divergence(&restored, JSON::parse("[]").unwrap()).unwrap();
    assert_eq!([text_at(&found, "blockers.0"), text_at(&found, "missingMembers.0")], [bob().id(), new.id()]);
    assert_eq!(code(state.divergence(&restored, "everyone".into())), "invalid_request");
}

#[wasm_bindgen_test]
fn a_request_to_return_is_shown_as_it_was_signed_and_only_under_its_signers_name() {
    let (state, new, ann) = (synced(), Identity::generate().unwrap(), native("ann").id().to_string());
    let succession = new.succeed(&text("account.id"), &ann, NOW).unwrap();
    let view = state.read_request(&new.id(), &succession, true).unwrap();
    assert_eq!([text_at(&view, "role"), text_at(&view, "replaces")], ["admin", &ann]);
    assert_eq!(at(&view, "canApprove"), true);
    assert_eq!(code(state.read_request(&ann, &succession, true)), "tampered");
    assert_eq!(code(state.begin_vouching(NOW, &succession, &bob().sealing_key(), anns_key())), "tampered");
}

#[wasm_bindgen_test]
fn the_frozen_replacements_verify_and_overtake_their_request() {
    let mut state = bobs_state();
    append(&mut state, &list("replace.entries")).unwrap();
    assert_eq!(text_at(&state.heads().unwrap(), "logHead"), text("replace.logHead"));
    assert_eq!(text_at(&state.replacements().unwrap(), "2.voucher"), native("ann 2").id().to_string());
    let request = state.read_request(&native("bob 2").id().to_string(), &text("replace.succession"), true);
    assert!(request.unwrap().is_null());
    assert_eq!(bob().attest("hold-identity".into(), "context").unwrap(), text("replace.attestation"));
}

#[wasm_bindgen_test]
fn a_used_link_is_shown_as_used_whatever_the_server_says() {
    let standing = bobs_state().standing(&text("invitation.id"), NOW, "revoked".into()).unwrap();
    assert_eq!(json(&standing), r#"{"status":"accepted","holdsKey":false}"#);
}
