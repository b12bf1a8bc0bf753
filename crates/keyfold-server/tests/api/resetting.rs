//! A reset that is finished on a device with the earlier keys.

use keyfold_platform::clock::{DAY, HOUR};
use keyfold_protocol::{
    ProofAction, Role,
    wire::{AccountHeads, HeldSeed, Me, MemberRow, SignedIn},
};
use serde_json::json;

use crate::{
    device::{Device, household},
    launch::new_unlock,
    person::Person,
};

async fn account_count(person: &Person) -> usize {
    person.list::<AccountHeads>("/accounts").await.len()
}

async fn lost_count(device: &Device) -> usize {
    device.list::<MemberRow>("/members").await.iter().filter(|row| row.lost).count()
}

#[tokio::test]
async fn it_brings_the_accounts_along_from_any_number_of_resets_back() {
    let (app, mut ann) = household("").await;
    ann.write("before").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let elsewhere = app.reset(&ann.person).await;
    app.pass(15 * DAY).await;
    let here = app.reset(&ann.person).await;
    assert_eq!(here.security().await.set_aside, [ann.person.id(), elsewhere.id()]);
    assert_eq!((account_count(&here).await, lost_count(&bob).await), (0, 1));

    let [first, again] = [here.bring_along(&ann.person).await, here.bring_along(&ann.person).await];
    assert_eq!(first.json::<Me>().restored_seeds.len(), 1);
    assert_eq!(first.body, again.body);
    let mails = app.mails(&here.me.email).await;
    assert_eq!(mails.iter().filter(|mail| mail.contains("came along with a reset")).count(), 1);
    assert_eq!(here.security().await.set_aside, [elsewhere.id()]);
    assert_eq!((account_count(&here).await, lost_count(&bob).await), (1, 0));
    let mut back = Device::open(&here.with_keys_of(&ann.person), ann.id).await;
    back.write("after").await;
    assert_eq!(back.texts, ["before", "after"]);

    app.pass(15 * DAY).await;
    let settled = app.sign_in(&here).await.unwrap();
    assert!(settled.security().await.fresh && account_count(&settled).await == 1);
}

#[tokio::test]
async fn it_takes_the_earlier_keys_of_the_same_user_and_the_sign_in_of_a_pending_reset() {
    let (app, ann) = household("").await;
    let bob = app.person("Bob").await;
    app.reset(&bob).await;
    let new = app.reset(&ann.person).await;
    let forged = HeldSeed { id: ann.person.id(), ..new.seed_under(&new.identity) };
    new.post("/me/identities/inherited", &forged).await.refused_for("forbidden", "proof");
    new.bring_along(&bob).await.refused("not_found");

    app.sign_in(&new)
        .await
        .unwrap()
        .bring_along(&ann.person)
        .await
        .refused_for("forbidden", "Reset your login");
    app.pass(15 * DAY).await;
    new.bring_along(&ann.person).await.refused_for("forbidden", "Reset your login");
    assert_eq!((account_count(&new).await, new.security().await.set_aside), (0, vec![ann.person.id()]));
}

#[tokio::test]
async fn a_thief_with_her_device_and_mailbox_has_nothing_once_she_is_back() {
    let (app, mut ann) = household("").await;
    ann.write("hers").await;
    let (lookup, unlock) = new_unlock(&ann.person.identity);
    let proof = ann.person.confirm(ProofAction::AddPasskey).proof;
    ann.person.post("/me/passkeys", &json!({ "proof": proof, "label": "Key", "unlock": unlock })).await.ok();
    app.pass(HOUR).await;

    let thief = app.reset(&ann.person).await;
    thief.bring_along(&ann.person).await.ok();
    thief.post("/me/confirmations", &json!({ "lookup": lookup })).await.refused("invalid_credentials");
    assert!(thief.post("/me/confirmations", &json!({ "login": thief.login().await })).await.provisional);
    app.try_secure(&thief).await.1.refused_for("forbidden", "can still be undone");
    let account = format!("/accounts/{}", ann.id);
    assert!(thief.send("DELETE", &account, &thief.confirm(ProofAction::DeleteAccount)).await.provisional);
    assert!(thief.send("DELETE", "/me", &thief.confirm(ProofAction::DeleteUser)).await.provisional);
    app.pass(13 * DAY).await;

    app.sign_in(&ann.person).await.unwrap();
    assert_eq!(app.count("restored_seeds").await, 0);
    assert!(app.sign_in(&thief).await.is_none());
    let secured = app.secure(&ann.person).await;
    assert_eq!(Device::open(&secured.with_keys_of(&ann.person), ann.id).await.texts, ["hers"]);
}

#[tokio::test]
async fn a_thief_cannot_have_her_hold_junk_for_the_identity_of_his_reset() {
    let (app, ann) = household("").await;
    app.pass(HOUR).await;
    let (passkey, unlock) = new_unlock(&ann.person.identity);
    let proof = ann.person.confirm(ProofAction::AddPasskey).proof;
    ann.person
        .post("/me/passkeys", &json!({ "proof": proof, "label": "Thief", "unlock": unlock }))
        .await
        .ok();
    let thief = app.reset(&ann.person).await;
    let (lookup, recovery) = new_unlock(&thief.identity);
    let proof = thief.confirm(ProofAction::ReplaceRecoveryKey).proof;
    thief.post("/me/confirmations", &json!({ "login": thief.login().await })).await.ok();
    thief.send("PUT", "/me/recovery-key", &json!({ "proof": proof, "recovery": recovery })).await.ok();

    let as_ann: SignedIn = app.post("/sessions/passkey", &json!({ "lookup": passkey })).await.json();
    let restore = json!({ "lookup": lookup, "wrappedSeed": "junk" });
    app.signed_in(Some(as_ann.token))
        .post("/me/identities", &restore)
        .await
        .refused_for("forbidden", "Confirm");
    let secured = app.secure(&ann.person).await;
    secured.post("/me/identities", &restore).await.ok();
}

#[tokio::test]
async fn a_retired_identity_comes_along_only_behind_the_one_that_replaced_it() {
    let (app, ann) = household("").await;
    // The thief's first reset holds her keys, and has settled before she comes back.
    let thief = app.reset(&ann.person).await;
    thief.bring_along(&ann.person).await.ok();
    app.pass(15 * DAY).await;
    let secured = app.secure(&ann.person).await;

    let again = app.reset(&ann.person).await;
    assert_eq!(again.security().await.set_aside, [thief.id(), secured.id()]);
    again.bring_along(&thief).await.ok();
    again.bring_along(&ann.person).await.refused("not_found");
    assert!(again.security().await.inherited.is_empty());
    assert_eq!(account_count(&again).await, 0);

    let hers = app.reset(&secured).await;
    hers.bring_along(&secured).await.ok();
    assert_eq!(hers.security().await.inherited[0].wrapped_under, secured.id());
    hers.bring_along(&ann.person).await.ok();
    assert_eq!(hers.security().await.unsecured, [ann.id]);
}
