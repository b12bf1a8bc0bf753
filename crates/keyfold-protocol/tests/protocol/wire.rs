//! Ids and bytes in JSON.

use keyfold_protocol::{Bytes, Id, wire::Grant};
use serde_json::{from_value, json, to_value};

#[test]
fn ids_are_hex_and_bytes_are_unpadded_base64url() {
    let written = json!({ "recipient": "ab".repeat(32), "sealed": "-_8" });
    let grant: Grant = from_value(written.clone()).unwrap();
    assert_eq!((grant.recipient, &grant.sealed[..]), (Id([0xab; 32]), &[0xfb, 0xff][..]));
    assert_eq!(to_value(grant).unwrap(), written);
}

#[test]
fn any_other_spelling_is_refused_without_being_quoted() {
    for bytes in ["+/8", "-_8=", "-_9", "c2VjcmV0 ", "é"] {
        assert!(!from_value::<Bytes>(json!(bytes)).unwrap_err().to_string().contains(bytes));
    }
    for id in ["ab".repeat(31), "ab".repeat(33), "xy".repeat(32), "é".repeat(32)] {
        assert!(!from_value::<Id>(json!(id)).unwrap_err().to_string().contains(&id));
    }
}

#[test]
fn debug_shows_only_the_length_of_bytes_since_some_are_credentials() {
    assert_eq!(format!("{:?}", Bytes(vec![200; 32])), "Bytes(32)");
}
