//! What a device holds that the server could not give back.

use keyfold_platform::{
    clock::{DAY, HOUR},
    sql,
};
use keyfold_protocol::{
    Attestation, Id, ProofAction, Role,
    wire::{Heads, HeldCopy, HeldIdentity, Missing, MissingQuery},
};

use crate::{
    app::{Answer, TestApp},
    device::{Device, household},
    person::Person,
};

fn copy_of(device: &Device) -> HeldCopy {
    let (log, commits) = (device.log(), device.author().commits);
    let heads = Heads {
        log_length: log.length(),
        log_head: log.head(),
        commit_seq: commits.seq,
        commit_head: commits.hash,
    };
    HeldCopy { id: device.id, heads }
}

async fn ask(app: &TestApp, copies: &[HeldCopy]) -> Answer {
    app.post("/missing", &MissingQuery { identity: None, copies: copies.to_vec() }).await
}

async fn lacking(app: &TestApp, copies: &[HeldCopy]) -> Vec<Id> {
    let Missing { keys, accounts } = ask(app, copies).await.json();
    assert!(!keys);
    accounts
}

async fn lacks_proved(app: &TestApp, id: Id, proof: Vec<u8>) -> bool {
    let query = MissingQuery { identity: Some(HeldIdentity { id, proof: proof.into() }), copies: Vec::new() };
    app.post("/missing", &query).await.json::<Missing>().keys
}

async fn lacks_keys(app: &TestApp, person: &Person) -> bool {
    lacks_proved(app, person.id(), person.identity.attest(Attestation::AskMissing, "")).await
}

#[tokio::test]
async fn a_copy_is_missing_unless_both_chains_pass_through_its_heads() {
    let (app, mut ann) = household("").await;
    let mut passed = vec![copy_of(&ann)];
    ann.write("rent").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    ann.remove(&bob).await;
    ann.compact(&["rent"]).await;
    passed.extend([copy_of(&bob), copy_of(&ann)]);
    assert_eq!(lacking(&app, &passed).await, []);

    let (empty, heads, other) = (passed[0].heads.clone(), copy_of(&ann).heads, Id([9; 32]));
    for heads in [
        Heads { log_head: other, ..heads.clone() },
        Heads { log_length: heads.log_length + 1, ..heads.clone() },
        Heads { commit_head: other, ..heads.clone() },
        Heads { commit_seq: heads.commit_seq + 1, ..heads.clone() },
        Heads { commit_seq: (1 << 53) - 1, ..empty.clone() },
        Heads { commit_head: other, ..empty },
    ] {
        assert_eq!(lacking(&app, &[HeldCopy { id: ann.id, heads }]).await, [ann.id]);
    }
}

#[tokio::test]
async fn up_to_two_hundred_copies_are_answered_in_their_order_and_a_network_is_limited() {
    let (app, ann) = household("--rate-limit on").await;
    let unknown = |byte| {
        let id = Id([byte; 32]);
        HeldCopy {
            id,
            heads: Heads { log_length: u32::MAX, log_head: id, commit_seq: (1 << 53) - 1, commit_head: id },
        }
    };
    let mut copies: Vec<_> = (0..=200).map(unknown).collect();
    ask(&app, &copies).await.refused_for("too_large", "200 copies");
    copies[70] = copy_of(&ann);
    let others: Vec<_> = (1..=200).filter(|byte| *byte != 70).map(|byte| Id([byte; 32])).collect();
    assert_eq!(lacking(&app, &copies[1..]).await, others);

    app.run(sql!("UPDATE attempts SET expires_at = expires_at + $1", DAY)).await;
    ask(&app, &[]).await.refused("rate_limited");
}

#[tokio::test]
async fn what_was_deleted_on_purpose_is_not_missing() {
    let (app, ann) = household("").await;
    let mut ahead = copy_of(&ann);
    ahead.heads.commit_seq += 1;
    let ahead = [ahead];
    assert_eq!(lacking(&app, &ahead).await, [ann.id]);

    app.pass(HOUR).await;
    assert!(ann.send("DELETE", "", &ann.person.confirm(ProofAction::DeleteAccount)).await.provisional);
    assert!(ann.person.send("DELETE", "/me", &ann.person.confirm(ProofAction::DeleteUser)).await.provisional);
    for (days, rows) in [(0, 1), (15, 0)] {
        app.pass(days * DAY).await;
        assert_eq!((app.count("accounts").await, app.count("users").await), (rows, rows));
        assert_eq!(lacking(&app, &ahead).await, []);
        assert!(!lacks_keys(&app, &ann.person).await);
    }
}

#[tokio::test]
async fn keys_are_missing_while_no_present_credential_leads_to_them() {
    let app = TestApp::start().await;
    let first = app.person("Ann").await;
    let second = app.secure(&first).await;
    assert!(!lacks_keys(&app, &first).await && !lacks_keys(&app, &second).await);

    let third = app.reset(&second).await;
    assert!(lacks_keys(&app, &first).await && lacks_keys(&app, &second).await);
    third.bring_along(&second).await.ok();
    assert!(!lacks_keys(&app, &second).await && !lacks_keys(&app, &third).await);
}

#[tokio::test]
async fn only_whoever_has_the_keys_learns_that_the_server_has_them() {
    let app = TestApp::start().await;
    let [ann, bob] = app.people(["Ann", "Bob"]).await;
    let asking = |person: &Person| person.identity.attest(Attestation::AskMissing, "");
    assert!(!lacks_proved(&app, ann.id(), asking(&ann)).await);
    for proof in [asking(&bob), ann.identity.attest(Attestation::EndSignIn, ""), Vec::new()] {
        assert!(lacks_proved(&app, ann.id(), proof).await);
    }
    let unknown = app.new_identity().await.0;
    assert!(lacks_proved(&app, unknown.id(), unknown.attest(Attestation::AskMissing, "")).await);
}
