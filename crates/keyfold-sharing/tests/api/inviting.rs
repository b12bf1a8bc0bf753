//! Making, listing, repairing, mailing and revoking invitations.

use keyfold_protocol::{
    Role,
    wire::{
        InvitationDraft, InvitationRow, InvitationStatus, Invitee, MemberKind, MemberRow, NewInvitation,
        SealedKey,
    },
};
use serde_json::json;

use crate::device::{bound_to, expired, household, link, with_approval};

fn mailable(email: &str) -> InvitationDraft {
    InvitationDraft { approval: true, ..bound_to(email) }
}

#[tokio::test]
async fn an_invitation_sent_again_is_one_row_even_once_used() {
    let (app, mut ann) = household("").await;
    let invite = ann.invite(bound_to("bob@example.com")).await;
    ann.post("/invitations", &invite.request).await.ok();
    app.person("Bob").await.join(&invite).await;
    ann.post("/invitations", &invite.request).await.ok();
    assert_eq!(app.count("invitations").await, 1);
}

#[tokio::test]
async fn what_comes_with_an_invitation_must_match_its_entry() {
    let (app, mut ann) = household("").await;
    let other = ann.invite(link()).await.request;
    let good = || ann.draft(link()).request;
    for (request, field) in [
        (NewInvitation { sealing_key: other.sealing_key.clone(), ..good() }, "sealingKey"),
        (NewInvitation { sealing_key: None, ..good() }, "sealingKey"),
        (NewInvitation { grant: None, ..good() }, "grant"),
        (NewInvitation { grant: Some(vec![1; 20].into()), ..good() }, "grant"),
        (NewInvitation { grant: other.grant.clone(), ..ann.draft(with_approval()).request }, "grant"),
        (NewInvitation { email: Some("bob@example.com".into()), ..good() }, "email"),
        (NewInvitation { email: None, ..ann.draft(bound_to("bob@example.com")).request }, "email"),
        (ann.draft(bound_to("bob")).request, "email"),
        (NewInvitation { admin_note: Some(other.note.clone()), ..good() }, "adminNote"),
        (NewInvitation { lookup_hash: other.lookup_hash, ..good() }, "lookupHash"),
        (
            NewInvitation {
                entry: ann
                    .author()
                    .revoke(ann.log().invitations().next().map(|(id, _)| *id).unwrap())
                    .unwrap()
                    .entry,
                ..good()
            },
            "entry",
        ),
    ] {
        ann.post("/invitations", &request).await.refused_for("invalid_request", field);
    }
    assert_eq!((app.count("invitations").await, app.count("entries").await), (1, 2));
}

#[tokio::test]
async fn a_members_address_is_not_invited_however_it_is_written() {
    let (app, mut ann) = household("").await;
    ann.add(&app, "Bob", Role::Member).await;
    let refusal = ann.post("/invitations", &ann.draft(bound_to(" Bob <BOB@Example.com>")).request).await;
    refusal.refused("already_member");
    assert_eq!(refusal.problem().account_id, Some(ann.id));

    ann.post("/invitees", &json!({ "email": "Bob@example.com " })).await.refused("already_member");
    let Invitee { email } = ann.post("/invitees", &json!({ "email": "Bob+Home@Example.com " })).await.json();
    assert_eq!(email, "bob+home@example.com");
}

#[tokio::test]
async fn only_the_owner_deals_with_an_invitation_for_an_admin() {
    let (app, mut ann) = household("").await;
    let mut bob = ann.add(&app, "Bob", Role::Admin).await;
    let draft = InvitationDraft { role: Role::Admin, ..link() };
    let model = ann.draft(draft.clone()).request;
    let keyfold_protocol::Entry::Change(change) =
        keyfold_protocol::SignedEntry::parse(&model.entry).unwrap().entry().clone()
    else {
        panic!()
    };
    bob.post("/invitations", &NewInvitation { entry: bob.unchecked(change.action).entry, ..model })
        .await
        .refused("forbidden");

    let invite = ann.invite(draft).await;
    bob.sync().await;
    let revocation = bob.unchecked(keyfold_protocol::Action::Revoke(invite.id));
    bob.send("DELETE", &invite.path(""), &revocation).await.refused("forbidden");
    let key = bob.author().reseal_to_invitation(invite.id, &bob.recipients().await).unwrap();
    bob.send("PATCH", &invite.path("/key"), &key).await.refused("forbidden");
}

#[tokio::test]
async fn the_list_is_right_at_the_moment_of_reading() {
    use InvitationStatus::*;
    let (app, mut ann) = household("").await;
    let [bob, cat] = app.people(["Bob", "Cat"]).await;
    let used = ann.invite(bound_to("Bob@example.com")).await;
    bob.join(&used).await;
    let revoked = ann.invite(link()).await;
    ann.revoke(&revoked).await.ok();
    ann.invite(expired()).await;
    let open = ann.invite(InvitationDraft { max_uses: 3, role: Role::Viewer, ..link() }).await;
    cat.join(&open).await;

    let rows: Vec<InvitationRow> = ann.list("/invitations").await;
    let summary: Vec<_> = rows.iter().map(|row| (row.status, row.uses, row.note.is_some())).collect();
    assert_eq!(summary, [(Pending, 1, true), (Expired, 0, false), (Revoked, 0, false), (Accepted, 1, false)]);
    assert_eq!((rows[0].role, rows[0].max_uses, rows[0].invited_by), (Role::Viewer, 3, ann.person.id()));
    assert_eq!(rows[3].email.as_deref(), Some("bob@example.com"));
    let pending: Vec<InvitationRow> = ann.list("/invitations?pending=true").await;
    assert_eq!(pending.iter().map(|row| row.id).collect::<Vec<_>>(), [open.id]);
    ann.get("/invitations?after=yesterday").await.refused_for("invalid_request", "after");
}

#[tokio::test]
async fn a_note_goes_to_its_author_and_an_admin_note_to_admins() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Admin).await;
    let cat = ann.add(&app, "Cat", Role::Member).await;
    let invite = ann.invite(mailable("dan@example.com")).await;
    for (device, expected) in [(&ann, (true, true)), (&bob, (false, true)), (&cat, (false, false))] {
        let row = device.row(&invite).await;
        assert_eq!((row.note.is_some(), row.admin_note.is_some()), expected);
    }
}

#[tokio::test]
async fn the_member_list_has_members_then_requests_then_invitations() {
    use MemberKind::*;
    let (app, mut ann) = household("").await;
    ann.invite(bound_to("fay@example.com")).await;
    ann.invite(expired()).await;
    let asked = ann.invite(InvitationDraft { max_uses: 2, ..with_approval() }).await;
    app.person("Dan").await.accept(&asked).await.ok();
    app.unverified("Eve", "eve@example.com").await.accept(&asked).await.ok();
    ann.add(&app, "Bob", Role::Viewer).await;
    ann.add(&app, "Cat", Role::Member).await;
    ann.invite(link()).await;

    let rows: Vec<MemberRow> = ann.list("/members").await;
    let summary: Vec<_> = rows
        .iter()
        .map(|row| (row.kind, row.name.as_deref(), row.email.as_deref(), row.email_verified))
        .collect();
    assert_eq!(
        summary,
        [
            (Member, Some("Ann"), Some("ann@example.com"), true),
            (Member, Some("Bob"), Some("bob@example.com"), true),
            (Member, Some("Cat"), Some("cat@example.com"), true),
            (Request, Some("Dan"), Some("dan@example.com"), true),
            (Request, Some("Eve"), Some("eve@example.com"), false),
            (Invitation, None, Some("fay@example.com"), false),
            (Invitation, None, None, false),
        ]
    );
    let signed = keyfold_protocol::SignedEntry::parse(rows[3].join.as_ref().unwrap()).unwrap();
    assert!(matches!(signed.entry(), keyfold_protocol::Entry::Join(join) if join.invitation == asked.id));
}

#[tokio::test]
async fn revoking_erases_the_key_and_cannot_undo_a_join() {
    let (app, mut ann) = household("").await;
    let (bob, invite) = (app.person("Bob").await, ann.invite(link()).await);
    ann.revoke(&invite).await.ok();
    bob.accept(&invite).await.refused("invite_revoked");
    assert_eq!(app.count("invitations WHERE COALESCE(sealed_key, preview, note) IS NOT NULL").await, 0);

    let used = ann.invite(link()).await;
    bob.join(&used).await;
    ann.revoke(&used).await.refused("invite_used");
}

#[tokio::test]
async fn a_pending_invitations_key_can_be_replaced_for_the_current_epoch() {
    let (app, mut ann) = household("").await;
    ann.write("hello").await;
    let mut invite = ann.draft(link());
    invite.request.grant.as_mut().unwrap().0[60] ^= 1;
    ann.post("/invitations", &invite.request).await.ok();
    let keyless = ann.invite(with_approval()).await;

    let key = ann.author().reseal_to_invitation(invite.id, &ann.recipients().await).unwrap();
    ann.send("PATCH", &invite.path("/key"), &SealedKey { epoch: 1, ..key.clone() }).await.refused("conflict");
    ann.send("PATCH", &keyless.path("/key"), &key).await.refused_for("invalid_request", "no key");
    let elsewhere = ann.person.create_account().await;
    elsewhere.send("PATCH", &invite.path("/key"), &key).await.refused("not_found");
    ann.send("PATCH", &invite.path("/key"), &key).await.ok();

    assert_eq!(app.person("Bob").await.join(&invite).await.texts, ["hello"]);
    ann.send("PATCH", &invite.path("/key"), &key).await.refused("invite_used");
}

#[tokio::test]
async fn junk_sent_as_a_repair_spoils_no_invitation() {
    let (app, mut ann) = household("").await;
    ann.write("hello").await;
    let invite = ann.invite(InvitationDraft { max_uses: 2, ..link() }).await;
    let junk = SealedKey { epoch: 0, sealed: vec![7; invite.grant().len()].into() };
    ann.send("PATCH", &invite.path("/key"), &junk).await.ok();

    let bob = app.person("Bob").await.join(&invite).await;
    assert_eq!(bob.texts, ["hello"]);
    let offered: Vec<_> = bob.page("log=0&commits=0").await.meta.grants;
    assert_eq!(
        offered.iter().map(|grant| &grant.sealed[..]).collect::<Vec<_>>(),
        [&junk.sealed[..], invite.grant()]
    );

    // A rotation seals a key of its own, and the repair goes with the key that it was for.
    ann.rotate().await;
    let cat = app.person("Cat").await.join(&invite).await;
    assert_eq!(cat.page("log=0&commits=0").await.meta.grants.len(), 1);
}

#[tokio::test]
async fn a_token_that_opens_a_key_is_never_mailed() {
    let (_app, mut ann) = household("").await;
    let mut keyed = ann.draft(bound_to("bob@example.com"));
    keyed.request.mail = Some(keyed.mail());
    ann.post("/invitations", &keyed.request).await.refused_for("invalid_request", "approval");

    let keyed = ann.invite(bound_to("bob@example.com")).await;
    ann.post(&keyed.path("/resend"), &keyed.mail()).await.refused_for("invalid_request", "approval");
    let keyless = ann.invite(mailable("bob@example.com")).await;
    ann.post(&keyless.path("/resend"), &keyed.mail()).await.refused_for("invalid_request", "token");
    assert!(ann.row(&keyless).await.delivery.is_none());
}

#[tokio::test]
async fn invite_resend_and_revoke_make_one_row() {
    let (_app, mut ann) = household("").await;
    let mut invite = ann.draft(mailable("bob@example.com"));
    invite.request.mail = Some(invite.mail());
    ann.post("/invitations", &invite.request).await.ok();
    assert!(ann.row(&invite).await.delivery.is_some());
    ann.post(&invite.path("/resend"), &invite.mail()).await.ok();
    ann.revoke(&invite).await.ok();

    ann.post(&invite.path("/resend"), &invite.mail()).await.refused("invite_revoked");
    assert_eq!(ann.list::<InvitationRow>("/invitations").await.len(), 1);
}
