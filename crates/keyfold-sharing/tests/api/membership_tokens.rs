//! What it takes to get a membership token. The Node tests check the tokens themselves, with stock libraries.

use keyfold_platform::sql;
use keyfold_protocol::{
    Id, Role,
    wire::{MembershipToken, MembershipTokenRequest},
};
use keyfold_sharing::token_keys;

use crate::{
    device::{Device, household, token_request},
    person::{Person, now},
};

async fn outcome(device: &Device, request: &MembershipTokenRequest) -> String {
    device.post("/membership-tokens", request).await.outcome()
}

#[tokio::test]
async fn a_bearer_token_alone_gets_none() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let good = token_request(&ann.person, ann.id, "api", now());
    assert_eq!(outcome(&ann, &good).await, "ok");

    let by_another = Person { identity: bob.person.identity.clone(), ..ann.person.clone() };
    for forged in [
        token_request(&by_another, ann.id, "api", now()),
        token_request(&ann.person, Id::default(), "api", now()),
        MembershipTokenRequest { audience: "other".into(), ..good.clone() },
        MembershipTokenRequest { time: good.time + 1, ..good.clone() },
    ] {
        assert_eq!(outcome(&ann, &forged).await, "forbidden");
    }
    for time in [now() - 180_000, now() + 180_000, u64::MAX] {
        assert_eq!(outcome(&ann, &token_request(&ann.person, ann.id, "api", time)).await, "invalid_request");
    }
}

#[tokio::test]
async fn a_writers_waits_for_a_rotation_that_is_due() {
    let (app, mut ann) = household("").await;
    let cat = ann.add(&app, "Cat", Role::Viewer).await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    bob.post("/entries", &bob.author().leave().unwrap()).await.ok();
    let ask = |device: &Device| token_request(&device.person, device.id, "api", now());

    assert_eq!(outcome(&ann, &ask(&ann)).await, "conflict");
    assert_eq!(outcome(&cat, &ask(&cat)).await, "ok");
    ann.sync().await;
    ann.rotate().await;
    assert_eq!(outcome(&ann, &ask(&ann)).await, "ok");
    assert_eq!(outcome(&bob, &ask(&bob)).await, "forbidden");
}

#[tokio::test]
async fn one_is_refused_once_it_has_expired_or_its_identity_is_retired() {
    let (app, ann) = household("").await;
    let request = token_request(&ann.person, ann.id, "api", now());
    let MembershipToken { token, .. } = ann.post("/membership-tokens", &request).await.json();
    let check = async |token| app.signed_in(Some(token)).get("/membership?audience=api&account=any").await;
    check(token.clone()).await.ok();

    let (db, vault) = (&app.state.db, &app.state.vault);
    let mut claims: serde_json::Value = token_keys::verify(db, vault, &token).await.unwrap().unwrap();
    claims["exp"] = (now() / 1000 - 1).into();
    let expired = token_keys::signing_key(db, vault).await.unwrap().sign(&claims).unwrap();
    check(expired).await.refused_for("unauthenticated", "has expired");

    app.run(sql!("UPDATE identities SET retired = 1")).await;
    check(token).await.refused_for("unauthenticated", "has ended");
}
