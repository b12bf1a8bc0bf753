//! The commits that a newcomer downloads before joining.

use aes_gcm::{Aes256Gcm, KeyInit, aead::Aead};
use keyfold_protocol::{Bytes, HEADER_LEN, Role, codec::Reader, wire::NamedSyncMeta};

use crate::{
    app::{Answer, TestApp, contains},
    device::{Device, Invite, bound_to, expired, household, link, with_approval},
};

async fn ask(app: &TestApp, invite: &Invite) -> Answer {
    app.post("/invitations/parcel", &invite.lookup()).await
}

/// What stands behind the length that a successful answer begins with, and the rest.
fn unframe(answer: &Answer) -> (&[u8], &[u8]) {
    answer.ok();
    let mut reader = Reader::new(&answer.body, "answer");
    (reader.run().unwrap(), reader.rest())
}

fn sync_with(parcel: &Answer) -> String {
    format!("/sync?commits=0&parcel={}", Bytes(unframe(parcel).0.to_vec()).encode())
}

async fn meta(member: &Device, parcel: &Answer) -> NamedSyncMeta {
    serde_json::from_slice(unframe(&member.get(&sync_with(parcel)).await).0).unwrap()
}

fn unlock(parcel: &Answer, key: &[u8]) -> Option<Vec<u8>> {
    let (nonce, locked) = unframe(parcel).1[1..].split_first_chunk::<12>().unwrap();
    Aes256Gcm::new_from_slice(key).unwrap().decrypt(&(*nonce).into(), locked).ok()
}

#[tokio::test]
async fn a_parcel_opens_only_with_the_key_that_a_member_gets_for_its_ticket() {
    let (app, mut ann) = household("").await;
    let commit = ann.commit("ahead");
    ann.raw("POST", "/commits", &commit).await.ok();
    ann.sync().await;
    let (bob, invite) = (app.person("Bob").await, ann.invite(link()).await);
    let (parcel, another) = (ask(&app, &invite).await, ask(&app, &invite).await);
    assert!(!contains(&parcel.body, &commit[HEADER_LEN..]) && !contains(&parcel.body, &ann.person.id().0));

    let path = format!("/accounts/{}{}", ann.id, sync_with(&parcel));
    app.get(&path).await.refused("unauthenticated");
    bob.get(&path).await.refused("forbidden");
    bob.create_account().await.get(&sync_with(&parcel)).await.refused_for("invalid_request", "parcel");

    ann.write("later").await;
    let meta = meta(&bob.on(&app.replica().await).join(&invite).await, &parcel).await;
    let key = meta.parcel_key.unwrap();
    assert!(contains(&unlock(&parcel, &key).unwrap(), &commit[HEADER_LEN..]));
    assert!(!contains(&parcel.body, &key) && unlock(&another, &key).is_none());
    assert_eq!((meta.page.commit_count, meta.page.heads.commit_seq), (1, 2));
}

#[tokio::test]
async fn a_link_that_does_not_admit_by_itself_gets_none() {
    let (app, mut ann) = household("").await;
    let is_empty = async |invite: &Invite| {
        let answer = ask(&app, invite).await;
        answer.ok();
        answer.body.is_empty()
    };
    let open = ann.invite(link()).await;
    assert!(is_empty(&open).await, "there are no commits yet");
    ann.write("first").await;
    assert!(!is_empty(&open).await);
    assert!(is_empty(&ann.invite(with_approval()).await).await);
    assert!(is_empty(&ann.invite(bound_to("bob@example.com")).await).await);

    ask(&app, &ann.invite(expired()).await).await.refused("invite_expired");
    ann.revoke(&open).await.ok();
    ask(&app, &open).await.refused("invite_revoked");
}

#[tokio::test]
async fn a_parcel_is_bounded_and_begins_at_the_newest_snapshot() {
    let (app, mut ann) = household("").await;
    let viewer = ann.add(&app, "Bob", Role::Viewer).await;
    let invite = ann.invite(link()).await;
    ann.write(&"a".repeat(600_000)).await;
    assert!(ask(&app, &invite).await.body.is_empty(), "its first commit is too large");

    ann.compact(&["small"]).await;
    for _ in 0..3 {
        ann.write(&"b".repeat(200_000)).await;
    }
    let parcel = ask(&app, &invite).await;
    assert!((400_000..512 << 10).contains(&parcel.body.len()));
    assert_eq!(meta(&viewer, &parcel).await.page.commit_count, 1);
}
