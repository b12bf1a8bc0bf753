//! Which new names the server takes.

use keyfold_protocol::{Bytes, NameRank, Role};
use serde_json::json;

use crate::device::{Device, household};

async fn send(device: &Device, naming: &[u8]) -> String {
    let body = json!({ "naming": Bytes::from(naming.to_vec()) }).to_string();
    device.person.raw("PUT", &format!("/accounts/{}/name", device.id), body.as_bytes()).await.outcome()
}

#[tokio::test]
async fn a_name_must_be_signed_by_its_sender_under_the_present_log() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Admin).await;
    let naming = ann.author().rename("Our flat", NameRank::default()).unwrap();
    assert_eq!(send(&bob, &naming).await, "forbidden");

    let mut altered = naming.clone();
    altered[80] ^= 1;
    assert_eq!(send(&ann, &altered).await, "invalid_request");

    // It is under a key that Bob holds.
    ann.remove(&bob).await;
    assert_eq!(send(&ann, &naming).await, "conflict");
    assert_eq!(send(&ann, &ann.author().rename("Our flat", NameRank::default()).unwrap()).await, "ok");
}
