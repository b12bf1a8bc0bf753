//! What the database holds.

use keyfold_protocol::wire::{InvitationDraft, InvitationMail};

use crate::{
    app::{TestApp, contains},
    device::bound_to,
};

#[tokio::test]
async fn no_address_name_or_credential_is_stored_in_clear() {
    let app = TestApp::start().await;
    let [annabel, bartholomew] = app.people(["Annabel", "Bartholomew"]).await;
    let mut account = annabel.create_account().await;
    let used = account.invite(bound_to("bartholomew@example.com")).await;
    bartholomew.join(&used).await.write("Groceries").await;
    account.sync().await;
    let mut mailed = account.draft(InvitationDraft { approval: true, ..bound_to("cathleen@example.com") });
    mailed.request.mail = Some(InvitationMail { message: Some("Welcome aboard".into()), ..mailed.mail() });
    account.post("/invitations", &mailed.request).await.ok();

    let stored = app.stored_bytes().await;
    assert!(contains(&stored, &mailed.id.0), "the newest rows are among what is searched");
    assert!(!contains(&stored, &used.token.expose_lookup()));
    let lowered = stored.to_ascii_lowercase();
    let tokens = [used.token.expose(), mailed.token.expose(), annabel.token.as_deref().unwrap()];
    let texts =
        ["Annabel", "Bartholomew", "cathleen", "example.com", "Household", "Groceries", "Welcome aboard"];
    for text in texts.into_iter().chain(tokens) {
        assert!(!contains(&lowered, text.to_ascii_lowercase().as_bytes()), "{text} is stored in clear");
    }
}
