//! The frozen values in `data/`. The wasm crate's tests read the same files in browsers.

use keyfold_crypto::*;
use keyfold_protocol::{
    Attestation, Bytes, Chain, HEADER_LEN, Id, Immediate, Log, ProofAction, Role, SignedEntry, safety_number,
    wire::HeldGrant,
};
use serde_json::{Value, from_value};

use crate::household::person;

fn value(path: &str) -> Value {
    let mut all: Value = serde_json::from_str(include_str!("../data/vectors.json")).unwrap();
    all["replace"] = serde_json::from_str(include_str!("../data/replace-vectors.json")).unwrap();
    all["second"] = serde_json::from_str(include_str!("../data/second-vectors.json")).unwrap();
    all.pointer(&format!("/{path}")).unwrap().clone()
}

fn text(path: &str) -> String {
    from_value(value(path)).unwrap()
}

fn bytes(path: &str) -> Vec<u8> {
    text(path).parse::<Bytes>().unwrap().0
}

fn id(path: &str) -> Id {
    text(path).parse().unwrap()
}

fn token() -> InviteToken {
    InviteToken::parse(&text("invitation/token")).unwrap()
}

#[test]
fn a_seed_gives_the_same_identity() {
    let bob = Identity::from_seed(&bytes("identity/seed")).unwrap();
    assert_eq!(bob.id(), id("identity/id"));
    assert_eq!(bob.proof(ProofAction::DeleteUser, "context"), bytes("identity/proof"));
    assert_eq!(bob.expose_cache_key().to_vec(), bytes("identity/cacheKey"));
    assert_eq!(safety_number(&id("account/id"), &bob.id()), text("account/safetyNumber"));
}

#[test]
fn a_recovery_key_and_a_passkey_find_and_open_the_seed() {
    let recovery = RecoveryKey::parse(&text("identity/recoveryKey")).unwrap().unlock_key();
    let passkey = UnlockKey::from_passkey(&bytes("identity/passkeyOutput")).unwrap();
    for (key, lookup, wrapped) in [
        (recovery, "identity/recoveryLookup", "identity/underRecoveryKey"),
        (passkey, "identity/passkeyLookup", "identity/underPasskey"),
    ] {
        assert_eq!(key.expose_lookup().unwrap().to_vec(), bytes(lookup));
        assert_eq!(Identity::unwrap(&bytes(wrapped), &key).unwrap().id(), id("identity/id"));
    }
}

#[test]
fn a_token_gives_the_same_lookup_preview_and_join() {
    let preview = Preview::open(&bytes("invitation/preview"), &token()).unwrap();
    assert_eq!(preview.message, Some(text("invitation/message")));
    let accept =
        preview.accept(&token(), person("bob"), value("invitation/joinTime").as_u64().unwrap()).unwrap();
    assert_eq!((accept.lookup.0, accept.join.0), (bytes("invitation/lookup"), bytes("invitation/join")));
    assert_eq!(token().lookup_hash(), id("invitation/lookupHash"));
    let note = Note::open(&bytes("invitation/note"), person("ann"), &id("account/id"), &id("invitation/id"));
    assert_eq!(note.unwrap().token.expose(), token().expose());
}

#[test]
fn bob_verifies_and_reads_a_whole_account() {
    let entries: Vec<Bytes> = from_value(value("account/entries")).unwrap();
    let mut entries = entries.iter().map(|entry| SignedEntry::parse(entry).unwrap());
    let mut log = Log::create(&entries.next().unwrap(), &mut Immediate).unwrap();
    entries.for_each(|entry| log.append(&entry, &mut Immediate).unwrap());
    assert_eq!((log.account(), log.head()), (id("account/id"), id("account/logHead")));
    assert_eq!((log.member_count(), log.member(&id("identity/id")).unwrap().role), (2, Role::Owner));

    let mut keyring = Keyring::default();
    keyring.accept(&log, person("bob"), &from_value(value("account/grant")).unwrap()).unwrap();
    assert_eq!(keyring.open_name(&log, &bytes("account/name")).unwrap(), "Household");
    let note = Note::open_for_admins(&bytes("mailed/adminNote"), &keyring, &id("mailed/id")).unwrap();
    assert_eq!(note.token.expose(), text("mailed/token"));

    let mut chain = Chain::new(log.account());
    for (at, commit) in from_value::<Vec<Bytes>>(value("account/commits")).unwrap().iter().enumerate() {
        let ((header, body), mut plain) = (commit.split_at(HEADER_LEN), Vec::new());
        let header = chain.read(&log, header, 0, &mut Immediate).unwrap().remove(0);
        header.check_body(body).unwrap();
        keyring.open_commit(&header, body, &mut plain).unwrap();
        assert_eq!(plain, text(&format!("account/plaintexts/{at}")).as_bytes());
    }
    assert_eq!((chain.finish(&log), chain.head().hash), (Ok(()), id("account/commitHead")));
}

#[test]
fn a_key_opens_from_under_a_token_a_private_key_and_a_password() {
    let context = text("standalone/context");
    let pair = SealingPair::import(&bytes("standalone/privateKey")).unwrap();
    let wrap = PasswordWrap::parse(&bytes("standalone/underPassword")).unwrap();
    let stretched = stretch(&wrap.stretch_input(&Password::new(&text("standalone/password")))).unwrap();
    for key in [
        AccountKey::unwrap(&bytes("standalone/underToken"), &token(), &context),
        AccountKey::unseal(&bytes("standalone/sealed"), &pair, &context),
        wrap.unwrap(&stretched, &context),
    ] {
        let plain = key.unwrap().decrypt(&bytes("standalone/data"), &context).unwrap();
        assert_eq!(*plain, text("standalone/plaintext").as_bytes());
    }
}

#[test]
fn bobs_new_identity_verifies_three_replacements_and_reads_the_whole_account() {
    let entries =
        ["account/entries", "replace/entries"].map(|path| from_value::<Vec<Bytes>>(value(path)).unwrap());
    let mut entries = entries.iter().flatten().map(|entry| SignedEntry::parse(entry).unwrap());
    let mut log = Log::create(&entries.next().unwrap(), &mut Immediate).unwrap();
    entries.for_each(|entry| log.append(&entry, &mut Immediate).unwrap());
    assert_eq!((log.head(), log.member_count()), (id("replace/logHead"), 3));
    let roles = ["bob 2", "ann 2", "cat 2"].map(|name| log.member(&person(name).id()).unwrap().role);
    assert_eq!(roles, [Role::Owner, Role::Admin, Role::Viewer]);
    assert_eq!(log.replacements().iter().map(|each| each.is_own()).collect::<Vec<_>>(), [true, true, false]);

    let mut keyring = Keyring::default();
    keyring.accept(&log, person("bob 2"), &from_value(value("replace/grant")).unwrap()).unwrap();
    assert_eq!(
        (keyring.count(), keyring.open_name(&log, &bytes("account/name")).unwrap()),
        (6, "Household".into())
    );
}

#[test]
fn a_seed_gives_the_same_succession_and_attestation() {
    let time = value("replace/time").as_u64().unwrap();
    let succession = person("bob 2").succeed(id("account/id"), id("identity/id"), time).unwrap();
    assert_eq!(succession.bytes(), bytes("replace/succession"));
    assert_eq!(person("bob").attest(Attestation::HoldIdentity, "context"), bytes("replace/attestation"));
}

#[test]
fn a_password_opens_the_seed_that_a_device_keeps() {
    let wrap = PasswordWrap::parse(&bytes("replace/keptSeed")).unwrap();
    let stretched = stretch(&wrap.stretch_input(&Password::new(&text("standalone/password")))).unwrap();
    assert_eq!(wrap.unwrap(&stretched, "keyfold/v1/kept-seed").unwrap().expose()[..], bytes("identity/seed"));
}

#[test]
fn a_saved_key_opens_its_row_and_a_write_in_parts_verifies() {
    let unlock = RecoveryKey::parse(&text("second/recoveryKey")).unwrap().unlock_key();
    let ann = Identity::unwrap(&bytes("second/wrappedSeed"), &unlock).unwrap();
    assert_eq!(ann.store_keys().unwrap().id(), id("second/storeIdentity"));
    let entry = |index| SignedEntry::parse(&bytes(&format!("second/entries/{index}"))).unwrap();
    let mut log = Log::create(&entry(0), &mut Immediate).unwrap();
    log.append(&entry(1), &mut Immediate).unwrap();
    let (mut keyring, sealed) = (Keyring::default(), bytes("second/grant").into());
    keyring.accept(&log, &ann, &HeldGrant { epoch: 3, recipient: ann.id(), sealed, claim: None }).unwrap();
    let row = keyring.decrypt_row(&bytes("second/lostRow"), &text("second/context")).unwrap();
    assert_eq!(*row, text("second/plaintext").as_bytes());

    let (mut chain, mut texts) = (Chain::new(log.account()), Vec::new());
    for commit in ["second/commits/0", "second/commits/1"].map(bytes) {
        let (header, body) = commit.split_at(HEADER_LEN);
        keyring
            .open_commit(&chain.read(&log, header, 0, &mut Immediate).unwrap()[0], body, &mut texts)
            .unwrap();
    }
    chain.finish(&log).unwrap();
    assert_eq!((chain.head().hash, &texts[..]), (id("second/commitHead"), &br#"[["a",1]][["b",2]]"#[..]));
}
