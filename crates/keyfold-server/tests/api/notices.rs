//! The mail that tells of each change to how someone signs in.

use keyfold_platform::clock::{DAY, HOUR};
use keyfold_protocol::{
    Attestation, ProofAction, Role, SignedSuccession,
    wire::{API_VERSION, MemberRow, PasskeyRow, VERSION_HEADER},
};
use serde_json::json;

use crate::{
    app::{Answer, TestApp},
    device::household,
    launch::new_unlock,
    person::Person,
};

const ANN: &str = "ann@example.com";
const NEW: &str = "ann@work.example";

/// Exactly these mails have come. Each is given by a part of its subject, and whether it says that it can be undone.
async fn told(app: &TestApp, to: &str, expected: &[(&str, bool)]) {
    let mails = app.mails(to).await;
    assert_eq!(mails.len(), expected.len(), "{mails:#?}");
    for (subject, provisional) in expected {
        let has_subject =
            |mail: &&String| mail.lines().any(|line| line.starts_with("Subject:") && line.contains(subject));
        let mail =
            mails.iter().find(has_subject).unwrap_or_else(|| panic!("{subject} is not among {mails:#?}"));
        assert_eq!(mail.contains("It can be undone until"), *provisional, "{mail}");
        assert!(mail.contains("If it was not, ") && !mail.contains("http"), "{mail}");
    }
}

/// Ann, whose sign-in is no longer fresh.
async fn ann(app: &TestApp) -> Person {
    let ann = app.person("Ann").await;
    app.pass(HOUR).await;
    app.mails(ANN).await;
    ann
}

/// Gives the new key's lookup credential.
async fn replace_key(person: &Person) -> keyfold_protocol::Bytes {
    let ((lookup, recovery), proof) =
        (new_unlock(&person.identity), person.confirm(ProofAction::ReplaceRecoveryKey));
    person.send("PUT", "/me/recovery-key", &json!({ "proof": proof.proof, "recovery": recovery })).await.ok();
    lookup
}

/// Gives its lookup credential.
async fn add_passkey(person: &Person) -> keyfold_protocol::Bytes {
    let ((lookup, unlock), proof) =
        (new_unlock(&person.identity), person.confirm(ProofAction::AddPasskey).proof);
    person.post("/me/passkeys", &json!({ "proof": proof, "label": "Phone", "unlock": unlock })).await.ok();
    lookup
}

async fn ask_to_move(person: &Person, email: &str) -> Answer {
    let proof = person.attest(Attestation::ChangeAddress, email);
    person.send("PUT", "/me/address", &json!({ "email": email, "proof": proof })).await
}

#[tokio::test]
async fn each_change_of_a_credential_is_mailed() {
    let app = TestApp::start().await;
    let ann = ann(&app).await;
    let (proof, unlock) = (ann.confirm(ProofAction::AddPasskey).proof, new_unlock(&ann.identity).1);
    let added = json!({ "proof": proof, "label": "Phone", "unlock": unlock });
    let passkey: PasskeyRow = ann.post("/me/passkeys", &added).await.json();
    ann.post("/me/passkeys", &added).await.ok();
    told(&app, ANN, &[("passkey was added", true)]).await;

    let fresh = app.sign_in(&ann).await.unwrap();
    fresh.raw("DELETE", &format!("/me/passkeys/{}", passkey.id), &[]).await.ok();
    told(&app, ANN, &[("passkey was removed", false)]).await;
    fresh.raw("DELETE", "/me/changes", &[]).await.ok();
    told(&app, ANN, &[("were undone", false)]).await;
    let lookup = replace_key(&fresh).await;
    told(&app, ANN, &[("recovery key was replaced", false)]).await;

    let change = json!({ "login": fresh.login().await, "password": app.new_password(&ann.identity).await });
    fresh.send("PUT", "/me/password", &change).await.ok();
    told(&app, ANN, &[("password was changed", false)]).await;
    let recovery = json!({ "lookup": lookup, "password": app.new_password(&ann.identity).await });
    app.post("/recoveries/finish", &recovery).await.ok();
    told(&app, ANN, &[("recovery key was used", false)]).await;
    app.secure(&ann).await;
    told(&app, ANN, &[("has new keys", false)]).await;
}

#[tokio::test]
async fn a_reset_and_each_way_back_from_it_are_mailed() {
    let app = TestApp::start().await;
    let ann = ann(&app).await;
    app.reset(&ann).await;
    told(&app, ANN, &[("was reset", true)]).await;
    let back = app.sign_in(&ann).await.unwrap();
    told(&app, ANN, &[("earlier way of signing in", false)]).await;

    let lookup = replace_key(&back).await;
    let new = app.reset(&ann).await;
    app.mails(ANN).await;
    new.post("/me/identities", &json!({ "lookup": lookup, "wrappedSeed": lookup })).await.ok();
    told(&app, ANN, &[("were restored", false)]).await;
}

#[tokio::test]
async fn a_resumed_sign_in_and_deletions_are_mailed() {
    let app = TestApp::start().await;
    let ann = ann(&app).await;
    ann.raw("DELETE", &format!("/me/sessions/{}", ann.me.session_id), &[]).await.ok();
    let resume = reqwest::Client::builder().no_proxy().tls_built_in_root_certs(false).build().unwrap();
    let resume = resume.post(format!("{}/api/v1/sessions/resume", app.state.config.listening_url()));
    let resume = resume.header(VERSION_HEADER, u16::from(API_VERSION));
    let resume = resume.header("keyfold-attestation", ann.attest(Attestation::ResumeSignIn, "").encode());
    assert_eq!(resume.bearer_auth(ann.token.as_ref().unwrap()).send().await.unwrap().status(), 204);
    told(&app, ANN, &[("signed in to Keyfold again", false)]).await;

    ann.create_account().await.send("DELETE", "", &ann.confirm(ProofAction::DeleteAccount)).await.ok();
    told(&app, ANN, &[("accounts was deleted", true)]).await;
    ann.send("DELETE", "/me", &ann.confirm(ProofAction::DeleteUser)).await.ok();
    told(&app, ANN, &[("login was deleted", true)]).await;

    let back = app.sign_in(&ann).await.unwrap();
    told(&app, ANN, &[("earlier way of signing in", false)]).await;
    let account = back.list::<serde_json::Value>("/accounts").await[0]["id"].as_str().unwrap().to_owned();
    back.send("DELETE", &format!("/accounts/{account}"), &back.confirm(ProofAction::DeleteAccount))
        .await
        .ok();
    back.send("DELETE", "/me", &back.confirm(ProofAction::DeleteUser)).await.ok();
    told(&app, ANN, &[("login was deleted", false)]).await;
    assert_eq!(app.count("users").await, 0);
}

#[tokio::test]
async fn a_displaced_address_hears_of_everything_until_the_move_settles() {
    let app = TestApp::start().await;
    let ann = ann(&app).await;
    ask_to_move(&ann, NEW).await.refused_for("forbidden", "password");
    let lookup = add_passkey(&ann).await;
    assert!(ann.post("/me/confirmations", &json!({ "lookup": lookup })).await.provisional);
    app.mails(ANN).await;

    ask_to_move(&ann, NEW).await.ok();
    told(&app, ANN, &[("about to change", false)]).await;
    app.post("/verifications", &json!({ "token": app.mailed_token(NEW, "verify").await })).await.ok();
    told(&app, ANN, &[("address was changed", true)]).await;
    add_passkey(&ann).await;
    told(&app, ANN, &[("passkey was added", true)]).await;
    told(&app, NEW, &[("passkey was added", true)]).await;

    app.pass(14 * DAY).await;
    add_passkey(&ann).await;
    told(&app, ANN, &[]).await;
    told(&app, NEW, &[("passkey was added", true)]).await;
}

#[tokio::test]
async fn a_request_to_return_and_its_approval_are_mailed() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Member).await.person;
    let new = app.reset(&bob).await;
    app.mails(&bob.me.email).await;
    new.ask_to_return(ann.id, bob.id()).await.ok();
    told(&app, &bob.me.email, &[("asked to return", false)]).await;

    let request = ann.list::<MemberRow>("/members").await.into_iter().find_map(|row| row.returning).unwrap();
    let entry = ann.vouching(&SignedSuccession::parse(&request.succession).unwrap(), &new).await;
    ann.post("/entries", &entry).await.ok();
    told(&app, &bob.me.email, &[("account has new keys", false)]).await;
}

#[tokio::test]
async fn only_an_address_that_nobody_has_proved_gets_a_limited_number() {
    let app = TestApp::with("--rate-limit on").await;
    for (person, expected) in
        [(ann(&app).await, 12), (app.unverified("Eve", "stranger@example.com").await, 10)]
    {
        app.mails(&person.me.email).await;
        for _ in 0..12 {
            add_passkey(&person).await;
        }
        assert_eq!(app.mails(&person.me.email).await.len(), expected);
    }
}
