//! From a link or a request to a reading member.

use keyfold_crypto::{Error::*, *};
use keyfold_protocol::{Id, Role, Terms, Violation, wire::*};

use crate::household::*;

#[test]
fn bob_opens_a_link_and_reads_with_ann_offline() {
    let mut home = Household::with(&[]);
    home.write("ann", "bread");
    let link = home.invite("ann", draft());
    home.join("bob", &link);
    home.write("bob", "milk");
    assert_eq!(home.keyring("bob").open_name(&home.log, &home.name).unwrap(), "Household");
    assert_eq!([home.read("ann"), home.read("bob")], [["bread", "milk"]; 2]);
}

#[test]
fn the_preview_tells_the_tokens_holder_alone_who_invites_them_to_what() {
    let mut home = Household::with(&[]);
    let link = home.invite("ann", InvitationDraft { expires_at: Some(NOW + 9), max_uses: 3, ..mailed() });
    let expected = Preview {
        account: home.log.account(),
        invitation: link.id,
        inviter: id("ann"),
        terms: Terms {
            role: Role::Member,
            expires_at: Some(NOW + 9),
            max_uses: 3,
            approval: true,
            bound: true,
        },
        account_name: "Household".into(),
        inviter_name: "Ann".into(),
        message: mailed().message,
    };
    assert_eq!(link.preview(), expected);
    assert_eq!(Preview::open(&link.stored.preview, &home.invite("ann", draft()).token), Err(Decryption));
}

#[test]
fn a_preview_must_agree_with_the_log_behind_the_link() {
    let mut home = Household::with(&[]);
    let true_one = home.invite("ann", draft()).preview();
    assert_eq!(true_one.check_against(&home.log), Ok(()));
    assert!(mismatch(true_one.check_against(&Household::with(&[]).log)));
    for other in [
        Preview { account: Id([9; 32]), ..true_one.clone() },
        Preview { inviter: id("eve"), ..true_one.clone() },
        Preview { terms: Terms { role: Role::Admin, ..true_one.terms }, ..true_one.clone() },
    ] {
        assert!(mismatch(other.check_against(&home.log)));
    }
}

#[test]
fn the_lookup_credential_is_not_the_key_of_anything() {
    let mut home = Household::with(&[]);
    let link = home.invite("ann", draft());
    let lookup = link.token.expose_lookup();
    assert_ne!(
        SealingPair::import(&lookup).unwrap().public_key().unwrap(),
        link.stored.sealing_key.unwrap().0
    );
    let signing_key = ed25519_dalek::SigningKey::from_bytes(&lookup).verifying_key().to_bytes();
    assert_ne!(signing_key, home.log.invitation(&link.id).unwrap().signing_key.0);

    use aes_gcm::{KeyInit, aead::Aead};
    let (nonce, sealed) = link.stored.preview[1..].split_first_chunk::<12>().unwrap();
    assert!(aes_gcm::Aes256Gcm::new(&lookup.into()).decrypt(nonce.into(), sealed).is_err());
}

#[test]
fn a_claim_gives_the_key_to_another_device_of_bobs_and_to_nobody_else() {
    let mut home = Household::with(&[]);
    let link = home.invite("ann", draft());
    let grant = home.join("bob", &link);
    let claim = grant.claim.as_ref().unwrap();
    assert_eq!(InviteToken::from_claim(claim, person("bob")).unwrap().expose(), link.token.expose());
    assert_eq!(Keyring::default().accept(&home.log, person("eve"), &grant), Err(Decryption));

    let SealedKey { epoch, sealed } = home.on_device("bob", |bob| bob.reseal_to_self(0)).unwrap();
    let resealed = HeldGrant { epoch, recipient: id("bob"), sealed, claim: None };
    assert_eq!(Keyring::default().accept(&home.log, person("bob"), &resealed), Ok(()));
}

#[test]
fn only_ann_can_copy_her_link_again_and_only_as_that_invitation() {
    let mut home = Household::with(&["bob"]);
    let link = home.invite("ann", InvitationDraft { approval: false, ..mailed() });
    let open = |who, account, invitation| Note::open(&link.stored.note, person(who), &account, &invitation);
    let note = open("ann", home.log.account(), link.id).unwrap();
    assert_eq!(
        (note.token.expose(), note.email, note.message),
        (link.token.expose(), mailed().email, mailed().message)
    );
    assert_eq!(open("bob", home.log.account(), link.id).err(), Some(Decryption));
    assert_eq!(open("ann", Id([9; 32]), link.id).err(), Some(Decryption));
    assert_eq!(open("ann", home.log.account(), Id([9; 32])).err(), Some(Decryption));
    assert!(link.stored.admin_note.is_none(), "a token that opens a key is never shared with other members");
}

#[test]
fn another_admin_can_mail_an_invitation_again_even_after_a_rotation() {
    let mut home = Household::rotated_with(&["cat"]);
    let link = home.invite("ann", mailed());
    home.rotate("ann");
    let open =
        |id| Note::open_for_admins(link.stored.admin_note.as_ref().unwrap(), &home.keyring("cat"), &id);
    assert_eq!(open(link.id).unwrap().token.expose(), link.token.expose());
    assert_eq!(open(Id([9; 32])).err(), Some(Decryption));
}

#[test]
fn a_mailed_invitation_carries_no_key_until_ann_admits_bob() {
    let mut home = Household::with(&[]);
    home.write("ann", "bread");
    let link = home.invite("ann", mailed());
    home.rotate("ann");
    assert!(link.stored.grant.is_none() && link.stored.sealing_key.is_none());
    assert!(home.grants.iter().all(|grant| grant.recipient == id("ann")));
    home.act("ann", |ann, _| ann.admit(id("bob"), &link.request("bob")));
    assert_eq!(home.read("bob"), ["bread"]);
}

#[test]
fn a_server_that_knows_the_token_cannot_take_bobs_place_at_the_approval() {
    let mut home = Household::with(&[]);
    let link = home.invite("ann", mailed());
    let admit = |request| home.on_device("ann", |ann| ann.admit(id("bob"), &request));
    assert!(mismatch(admit(link.request("eve"))));
    assert!(mismatch(admit(JoinRequest {
        sealing_key: published("eve").sealing_key,
        ..link.request("bob")
    })));

    let mut forged = link.request("bob");
    forged.join.0[9] ^= 1;
    assert_eq!(admit(forged).err(), Some(Protocol(keyfold_protocol::Error::BadSignature)));
    let elsewhere = Household::with(&[]).invite("ann", mailed()).request("bob");
    assert_eq!(admit(elsewhere).err(), Some(Protocol(Violation::WrongAccount.into())));
}

#[test]
fn an_invitations_key_is_repaired_only_for_the_public_key_in_the_log() {
    let mut home = Household::with(&[]);
    let (link, ask) = (home.invite("ann", draft()), home.invite("ann", mailed()));
    let repair = |id, keys: &[_]| home.on_device("ann", |ann| ann.reseal_to_invitation(id, keys));
    assert!(mismatch(repair(link.id, &[RecipientKey { id: link.id, ..published("eve") }])));
    assert!(matches!(repair(ask.id, &home.published), Err(Misuse(_))));
    let SealedKey { epoch, sealed } = repair(link.id, &home.published).unwrap();
    let grant = HeldGrant { epoch, sealed, ..home.join("bob", &link) };
    assert_eq!(Keyring::default().accept(&home.log, person("bob"), &grant), Ok(()));

    let used_up = home.on_device("ann", |ann| ann.reseal_to_invitation(link.id, &home.published));
    assert!(matches!(used_up, Err(Misuse(_))));
}

#[test]
fn impossible_terms_and_forbidden_deeds_are_the_callers_fault_not_the_servers() {
    let home = Household::with(&["bob"]);
    let token = InviteToken::generate(TokenFormat::Code).unwrap();
    let invite = |who, draft| home.on_device(who, |author| author.invite(&token, draft)).err();
    assert!(matches!(invite("ann", InvitationDraft { max_uses: 0, ..draft() }), Some(Misuse(_))));
    for time in [0, 1 << 53] {
        assert!(matches!(
            invite("ann", InvitationDraft { expires_at: Some(time), ..draft() }),
            Some(Misuse(_))
        ));
    }
    assert_eq!(invite("bob", draft()), Some(Refused(Violation::NotAllowed)));
    let removal = home.on_device("bob", |bob| bob.remove(id("ann"), &home.published));
    assert_eq!(removal.err(), Some(Refused(Violation::NotAllowed)));
    assert_eq!(home.on_device("ann", |ann| ann.leave()).err(), Some(Refused(Violation::OwnerNeeded)));
}
