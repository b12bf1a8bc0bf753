//! An account's state, driven as the SDK drives it.

use js_sys::{Array, Float64Array, JSON};
use keyfold_protocol::Bytes;
use keyfold_wasm::*;
use wasm_bindgen::JsValue;
use wasm_bindgen_test::wasm_bindgen_test;

use crate::script::*;

const NOW: f64 = 1_800_000_000_000.0;

fn parsed(json: &str) -> JsValue {
    JSON::parse(json).unwrap()
}

fn column(rows: &JsValue, field: &str) -> Vec<String> {
    Array::from(rows).iter().map(|row| text_at(&row, field)).collect()
}

/// Bob's key and that of Ann, who is said to have `anns`.
fn keys(anns: &str) -> JsValue {
    let (id, key, ann) = (bob().id(), bob().sealing_key(), ann().id());
    parsed(&format!(r#"[{{"id":"{id}","sealingKey":"{key}"}},{{"id":"{ann}","sealingKey":"{anns}"}}]"#))
}

fn ann() -> keyfold_crypto::Identity {
    keyfold_crypto::Identity::from_seed(&keyfold_protocol::Id::digest(b"ann").0).unwrap()
}

fn true_keys() -> JsValue {
    keys(&Bytes(ann().sealing_key().to_vec()).encode())
}

/// The frozen account's last link is used up, so its key must be replaced before a write. Gives that entry too.
fn writable() -> (AccountState, Vec<u8>) {
    let mut state = synced();
    assert_eq!(code(state.commit(1.0, b"[]")), "forbidden");
    let made = state.finish_epoch(&state.begin_rotation(NOW, true_keys(), None).unwrap(), None).unwrap();
    append(&mut state, &[bytes_at(&made, "entry")]).unwrap();
    let own =
        Array::from(&at(&made, "grants")).iter().find(|grant| text_at(grant, "recipient") == bob().id());
    let (id, sealed) = (bob().id(), text_at(&own.unwrap(), "sealed"));
    state.accept_grant(parsed(&format!(r#"{{"epoch":3,"recipient":"{id}","sealed":"{sealed}"}}"#))).unwrap();
    state.finish().unwrap();
    (state, bytes_at(&made, "entry"))
}

#[wasm_bindgen_test]
fn cat_joins_by_bobs_link_reads_his_write_and_is_removed() {
    let (mut bobs, rotation) = writable();
    let (cat, link) = (Identity::generate().unwrap(), Token::generate(false).unwrap());
    let draft = r#"{"role":"viewer","expiresAt":null,"maxUses":2,"approval":false,"email":null,
        "accountName":"Household","inviterName":"Bob","message":null}"#;
    let made = bobs.invite(NOW, &link, parsed(draft)).unwrap();
    let accept = link.accept(&text_at(&made, "1.preview"), &cat, NOW).unwrap();
    let news = [bytes_at(&made, "1.entry"), bytes_at(&accept, "join")];
    append(&mut bobs, &news).unwrap();
    bobs.finish().unwrap();
    let commit = bobs.commit(1.0, b"[]").unwrap();

    let mut cats = AccountState::new(&text("account.id"), &cat).unwrap();
    append(&mut cats, &[&list("account.entries")[..], &[rotation], &news].concat()).unwrap();
    let [id, sealed, claim] =
        [at(&made, "0"), at(&made, "1.grant"), at(&accept, "claim")].map(|value| json(&value));
    cats.accept_grant(parsed(&format!(
        r#"{{"epoch":3,"recipient":{id},"sealed":{sealed},"claim":{claim}}}"#
    )))
    .unwrap();
    assert!(cats.has_all_keys() && cats.role().unwrap() == "viewer");
    assert!(
        read(&mut cats, &[&list("account.commits")[2..], &[commit]].concat()).unwrap().ends_with("\0[]\0")
    );
    assert_eq!(code(cats.commit(1.0, b"[]")), "forbidden");

    let begin = |keys| bobs.begin_removal(NOW, &cat.id(), Array::new().into(), keys);
    assert_eq!(code(begin(keys(&cat.sealing_key()))), "tampered");
    let epoch = begin(true_keys()).unwrap();
    let removal = bobs.finish_epoch(&epoch, None).unwrap();
    assert!(!column(&at(&removal, "grants"), "recipient").contains(&cat.id()));
    append(&mut cats, &[bytes_at(&removal, "entry")]).unwrap();
    assert!(cats.role().unwrap().is_null() && !cats.has_key(cats.epoch().unwrap()));
}

#[wasm_bindgen_test]
fn views_are_plain_objects_with_numbers_and_nulls() {
    let state = bobs_state();
    let events = state.events().unwrap();
    let kinds =
        "create invite join invite invite admit invite revoke change_role remove leave rotate join transfer";
    assert_eq!(column(&events, "kind").join(" "), kinds);
    assert_eq!((at(&events, "0.at"), at(&events, "0.subject")), (NOW.into(), JsValue::NULL));
    let mut roles = column(&state.members().unwrap(), "role");
    roles.sort();
    assert_eq!(roles, ["admin", "owner"]);
    assert_eq!(at(&state.former_members().unwrap(), "length"), 2);
    assert!(column(&state.invitations().unwrap(), "id").contains(&text("invitation.id")));
}

#[wasm_bindgen_test]
fn headers_cross_as_a_list_of_authors_and_nine_numbers_each() {
    let table = bobs_state().read_headers(page(&list("account.commits")).0, 0, false).unwrap();
    let mut numbers = Float64Array::from(table.get(1)).to_vec();
    for (row, commit) in numbers.chunks_mut(9).zip(list("account.commits")) {
        assert_eq!(std::mem::take(&mut row[3]) as usize, page(std::slice::from_ref(&commit)).1.len());
        let signed = keyfold_protocol::SignedHeader::parse(&commit).unwrap().0;
        assert_eq!(std::mem::take(&mut row[7]) as u64, u64::from(signed.header.log_length));
        assert_eq!(format!("{:013x}", std::mem::take(&mut row[8]) as u64), signed.hash().to_string()[..13]);
    }
    let expected = [
        [1, 0, 0, 0, 0, 0, 0, 0, 0],
        [2, 1, 1, 0, 0, 0, 0, 0, 0],
        [3, 2, 1, 0, 0, 1, 1, 0, 0],
        [4, 2, 2, 0, 0, 0, 0, 0, 0],
    ];
    assert_eq!(numbers, expected.concat().into_iter().map(f64::from).collect::<Vec<_>>());
    assert_eq!(text_at(&table, "0.2"), text("identity.id"));
}

#[wasm_bindgen_test]
fn a_fork_changes_nothing_in_the_original() {
    let mut state = AccountState::new(&text("account.id"), &bob()).unwrap();
    append(&mut state, &list("account.entries")[..3]).unwrap();
    let (before, mut fork) = (json(&state.heads().unwrap()), state.fork());
    append(&mut fork, &list("account.entries")[3..]).unwrap();
    fork.accept_grant(frozen("account.grant")).unwrap();
    read(&mut fork, &list("account.commits")).unwrap();
    assert_eq!((json(&state.heads().unwrap()), state.has_key(0)), (before, false));
}

#[wasm_bindgen_test]
fn a_restored_state_reads_on_through_a_snapshot_in_parts() {
    let (state, rotation) = writable();
    let mut restored = AccountState::new(&text("account.id"), &bob()).unwrap();
    let entries = [list("account.entries"), vec![rotation]].concat();
    restored.restore(&framed(&entries), &state.save_chain().unwrap()).unwrap();
    let key = bob().as_unlock_key();
    restored.restore_keys(&state.save_keys(&key).unwrap(), &key).unwrap();
    let first = state.part(0.0, b"one", true, 0, 2, None).unwrap();
    let second = state.part(0.0, b"two", true, 1, 2, Some(first.clone())).unwrap();
    assert_eq!(code(read(&mut restored.fork(), std::slice::from_ref(&first))), "tampered");
    assert_eq!(read(&mut restored, &[first, second]).unwrap(), "one\0two\0");
}

#[wasm_bindgen_test]
fn a_plaintext_cannot_spill_into_the_next_authors_commit() {
    for plaintext in [&b"[]\0[[\"forged\",1]]"[..], b"[]\xe2\x82"] {
        let (mut state, _) = writable();
        let commit = state.commit(1.0, plaintext).unwrap();
        assert_eq!(read(&mut state, &[commit]).unwrap(), "\0");
    }
}

#[wasm_bindgen_test]
fn both_random_number_generators_reach_the_browser() {
    let fresh = || {
        let exchange = PasswordExchange::new(&"correct horse".into(), true).unwrap();
        (exchange.message(), Token::generate(true).unwrap().lookup())
    };
    let (first, second) = (fresh(), fresh());
    assert!(first.0 != second.0 && first.1 != second.1);
}
