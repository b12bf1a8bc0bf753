//! Each limit, and what a full account can still do.

use std::{io::Write, net::TcpStream};

use keyfold_crypto::found_account;
use keyfold_protocol::{
    Role,
    wire::{
        API_VERSION, Accept, InvitationDraft, InvitationPage, InvitationStatus, NewInvitation, VERSION_HEADER,
    },
};

use crate::{
    device::{Device, expired, household, link, with_approval},
    person::now,
};

/// Writes until the account refuses, and says how many commits it took.
pub async fn fill(device: &mut Device, path: &str) -> usize {
    for written in 0..100 {
        device.sync().await;
        let answer = device.raw("POST", path, &device.commit(&"x".repeat(300))).await;
        if answer.outcome() != "ok" {
            answer.refused_for("too_large", "the limit is 9000 bytes");
            return written;
        }
    }
    panic!("the account never fills up");
}

#[tokio::test]
async fn a_full_account_can_still_delete_remove_and_compact() {
    let (app, mut ann) = household("--max-account-bytes 9000 --max-reserve-bytes 2000").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let mut cat = ann.add(&app, "Cat", Role::Member).await;
    let invite = ann.invite(link()).await;
    assert!(fill(&mut ann, "/commits").await > 5);
    assert!(
        (14..=16).contains(&fill(&mut ann, "/commits?purpose=delete").await),
        "the owner has three reserves"
    );
    ann.post("/invitations", &ann.draft(link()).request).await.refused("too_large");
    app.person("Dan").await.accept(&invite).await.refused("too_large");

    ann.remove(&bob).await;
    ann.revoke(&invite).await.ok();
    cat.sync().await;
    cat.post("/entries", &cat.author().leave().unwrap()).await.ok();
    ann.rotate().await;
    let needless = ann.author().rotate(Vec::new(), &ann.recipients().await).unwrap();
    ann.post("/entries", &needless).await.refused("too_large");

    ann.compact(&["what", "is left"]).await;
    ann.write("room again").await;
    let stored = "(SELECT SUM(length(bytes)) FROM entries)
        + (SELECT SUM(length(header) + COALESCE(length(body), 0)) FROM commits)";
    assert_eq!(app.count(&format!("accounts WHERE stored_bytes = {stored}")).await, 1);
    assert_eq!(app.count("accounts WHERE body_bytes = (SELECT SUM(length(body)) FROM commits)").await, 1);
}

#[tokio::test]
async fn a_snapshot_is_no_way_round_the_accounts_size() {
    let (_app, ann) = household("--max-account-bytes 9000 --max-reserve-bytes 1000").await;
    let text = "x".repeat(4000);
    let parts = ann.snapshot(&[&text, &text, &text]);
    ann.send_part(&parts[0]).await.ok();
    ann.send_part(&parts[1]).await.ok();
    ann.send_part(&parts[2]).await.refused_for("too_large", "10000 bytes");
}

#[tokio::test]
async fn members_are_limited_and_the_invitation_stays_unused() {
    let (app, mut ann) = household("--max-members 2").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let (cat, invite) = (app.person("Cat").await, ann.invite(link()).await);
    cat.accept(&invite).await.refused_for("too_large", "2 members");
    cat.accept(&ann.invite(with_approval()).await).await.ok();
    let request = ann.get(&format!("/requests/{}", cat.id())).await.json();
    ann.post("/entries", &ann.author().admit(cat.id(), &request).unwrap()).await.refused("too_large");

    assert_eq!(ann.status(&invite).await, InvitationStatus::Pending);
    ann.remove(&bob).await;
    cat.join(&ann.invite(link()).await).await;
}

#[tokio::test]
async fn pending_invitations_uses_and_pages_are_limited() {
    let (_app, mut ann) = household("--max-open-invitations 2 --max-uses 5 --max-page-rows 3").await;
    let request = ann.draft(InvitationDraft { max_uses: 6, ..link() }).request;
    ann.post("/invitations", &request).await.refused_for("too_large", "5 uses");
    ann.invite(expired()).await;
    ann.invite(link()).await;
    let second = ann.invite(link()).await;
    ann.post("/invitations", &ann.draft(link()).request)
        .await
        .refused_for("too_large", "2 pending invitations");
    ann.revoke(&second).await.ok();
    ann.invite(link()).await;

    let page: InvitationPage = ann.get("/invitations?limit=100").await.json();
    assert_eq!((page.items.len(), page.next.is_some()), (3, true));
}

#[tokio::test]
async fn an_oversized_body_or_field_is_named() {
    let (app, mut ann) = household("--max-commit-bytes 1000").await;
    ann.write(&"x".repeat(900)).await;
    ann.try_write(&"x".repeat(1000)).await.refused_for("too_large", "request body");
    let request = NewInvitation { preview: vec![0; 13_000].into(), ..ann.draft(link()).request };
    ann.post("/invitations", &request).await.refused_for("too_large", "preview");
    let founded = found_account(&ann.person.identity, &"x".repeat(3000), now()).unwrap();
    ann.person.post("/accounts", &founded.request).await.refused_for("too_large", "name");

    let bob = app.person("Bob").await;
    let accept = Accept { claim: vec![0; 3000].into(), ..bob.acceptance(&ann.invite(link()).await) };
    bob.post("/invitations/accept", &accept).await.refused_for("too_large", "claim");
    app.raw("POST", "/invitations/preview", &[b' '; 66_000]).await.refused_for("too_large", "65536 bytes");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_members_stalled_uploads_do_not_keep_their_removal_out() {
    let (app, mut ann) = household("--client-timeout 600").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let (token, size) = (bob.token.as_deref().unwrap(), 100_000);
    let head = format!(
        "POST /api/v1/accounts/{}/commits HTTP/1.1\r\nhost: test\r\nauthorization: Bearer {token}\r\n\
         {VERSION_HEADER}: {API_VERSION}\r\ncontent-length: {size}\r\n\r\n",
        ann.id
    );
    let (unfinished, mut stalled) = ([head.as_bytes(), &vec![0; size - 1]].concat(), Vec::new());
    while bob.raw("POST", "/commits", &vec![0; size]).await.outcome() != "rate_limited" {
        let mut connection = TcpStream::connect(app.state.config.network.listen).unwrap();
        _ = connection.write_all(&unfinished);
        stalled.push(connection);
        assert!(stalled.len() < 1_000, "nothing limits Bob's uploads");
    }

    let removal = serde_json::to_vec(&ann.removal(&bob).await.unwrap()).unwrap();
    let as_large_as_for_hundreds = [vec![b' '; 5 * size], removal].concat();
    ann.raw("POST", "/entries", &as_large_as_for_hundreds).await.ok();
}

#[tokio::test]
async fn an_answer_that_leaves_a_large_body_unread_says_that_the_connection_ends() {
    let (app, ann) = household("").await;
    let path = format!("/accounts/{}/commits", ann.id);
    for (client, size, ends) in [(&*app, 100_000, true), (&*app, 100, false), (&*ann.person, 100_000, false)]
    {
        let answer = client.open("POST", &path, vec![0; size]).await;
        assert!(answer.status().is_client_error());
        assert_eq!(answer.headers().get("connection").is_some_and(|value| value == "close"), ends, "{size}");
    }
}
