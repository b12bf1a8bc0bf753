//! An app's rows: who may make one, and where it opens.

use keyfold_crypto::Error;
use keyfold_protocol::{Role, Violation};

use crate::household::*;

#[test]
fn a_row_opens_only_in_its_own_context() {
    let home = Household::rotated_with(&["bob"]);
    let row = home.on_device("ann", |ann| ann.encrypt_row(b"rent", "invoice/17")).unwrap();
    assert_eq!(*home.keyring("bob").decrypt_row(&row, "invoice/17").unwrap(), b"rent");
    assert_eq!(home.keyring("bob").decrypt_row(&row, "invoice/18"), Err(Error::Decryption));
}

#[test]
fn a_file_has_its_key_only_in_its_own_context() {
    let home = Household::rotated_with(&["bob"]);
    let file = home.on_device("ann", |ann| ann.begin_file("scan/17")).unwrap();
    let key = |header: &[u8], context| {
        home.keyring("bob").open_file(header, context, 0).map(|key| *key.unwrap().expose())
    };
    assert_eq!(key(file.header(), "scan/17"), Ok(*file.expose()));
    assert_ne!(key(file.header(), "scan/18").unwrap(), *file.expose());
    assert_eq!(key(&[file.header(), b"scan/"].concat(), "17"), Err(Error::Decryption));
}

#[test]
fn only_someone_who_could_write_a_commit_encrypts() {
    let mut home = Household::with(&["bob", "cat"]);
    let refusals = |home: &Household, who| {
        home.on_device(who, |author| [author.encrypt_row(b"", "").err(), author.begin_file("").err()])
    };
    home.act("ann", |ann, _| ann.change_role(id("bob"), Role::Viewer));
    assert_eq!(refusals(&home, "bob"), [(); 2].map(|()| Some(Error::Refused(Violation::NotAllowed))));
    home.act("cat", |cat, _| cat.leave());
    assert_eq!(refusals(&home, "ann"), [(); 2].map(|()| Some(Error::Refused(Violation::RotationDue))));
}
