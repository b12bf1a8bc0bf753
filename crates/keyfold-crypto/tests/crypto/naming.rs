//! New names, as a reader takes them from a server that may lie.

use keyfold_crypto::{Error, Result};
use keyfold_protocol::{NameRank, Naming, Role, SignedNaming, Violation};

use crate::household::*;

const NONE: NameRank = NameRank { log_length: 0, count: 0 };

fn rename(home: &Household, who: &str, name: &str, seen: NameRank) -> Vec<u8> {
    home.on_device(who, |author| author.rename(name, seen)).unwrap()
}

fn read(home: &Household, who: &str, naming: &[u8], seen: NameRank) -> Result<(Option<String>, NameRank)> {
    home.keyring(who).read_naming(&home.log, Some(naming), seen)
}

#[test]
fn a_name_is_hidden_from_whoever_was_removed_before_it() {
    let mut home = Household::rotated_with(&["bob", "eve"]);
    home.remove("eve");
    let naming = rename(&home, "ann", "Our flat", NONE);
    home.rotate("bob");
    assert_eq!(read(&home, "bob", &naming, NONE).unwrap().0.as_deref(), Some("Our flat"));
    assert_eq!(read(&home, "eve", &naming, NONE).unwrap(), (None, NONE));
}

#[test]
fn an_earlier_name_does_not_come_back() {
    let home = Household::rotated_with(&["bob"]);
    let first = rename(&home, "ann", "First", NONE);
    let second = rename(&home, "ann", "Second", read(&home, "ann", &first, NONE).unwrap().1);
    let (name, seen) = read(&home, "bob", &second, NONE).unwrap();
    assert_eq!(name.as_deref(), Some("Second"));
    assert_eq!(read(&home, "bob", &first, seen).unwrap(), (None, seen));
}

#[test]
fn a_removed_admin_cannot_backdate_one_for_a_reader_who_saw_the_removal() {
    let mut home = Household::rotated_with(&["bob", "eve"]);
    home.act("ann", |ann, _| ann.change_role(id("eve"), Role::Admin));
    let backdated =
        rename(&home, "eve", "Eve's", NameRank { log_length: home.log.length(), count: u32::MAX });
    home.remove("eve");
    let (_, seen) = home.keyring("bob").read_naming(&home.log, None, NONE).unwrap();
    assert_eq!(read(&home, "bob", &backdated, seen).unwrap(), (None, seen));
}

#[test]
fn only_the_owner_and_admins_give_one_and_only_under_a_sound_key() {
    let mut home = Household::rotated_with(&["bob", "cat"]);
    let model = SignedNaming::parse(&rename(&home, "ann", "Our flat", NONE)).unwrap().naming;
    let refusal = |home: &Household, signer: &str, author: &str| {
        let (rank, log_head) = (NONE.next(&home.log), home.log.head());
        let naming = Naming { rank, log_head, author: id(author), ..model.clone() };
        read(home, "ann", &home.on_device(signer, |signer| signer.sign_naming(&naming)), NONE).err()
    };
    let broken = |rule: Violation| Some(Error::from(keyfold_protocol::Error::from(rule)));
    assert_eq!(refusal(&home, "ann", "ann"), None);
    assert_eq!(refusal(&home, "bob", "bob"), broken(Violation::NotAllowed));
    assert_eq!(refusal(&home, "eve", "eve"), broken(Violation::NotAMember));
    assert_eq!(refusal(&home, "bob", "ann"), Some(keyfold_protocol::Error::BadSignature.into()));
    home.act("cat", |cat, _| cat.leave());
    assert_eq!(refusal(&home, "ann", "ann"), broken(Violation::RotationDue));
}

#[test]
fn no_damaged_or_foreign_naming_gives_a_name() {
    let home = Household::rotated_with(&[]);
    let (naming, keyring) = (rename(&home, "ann", "Our flat", NONE), home.keyring("ann"));
    let is_refused = |bytes: &[u8]| keyring.read_naming(&home.log, Some(bytes), NONE).is_err();
    for at in 0..naming.len() {
        let mut flipped = naming.clone();
        flipped[at] ^= 1;
        assert!(is_refused(&flipped) && is_refused(&naming[..at]), "byte {at}");
    }
    assert!(is_refused(&rename(&Household::rotated_with(&[]), "ann", "Our flat", NONE)));
}

#[test]
fn a_name_holds_only_under_the_log_and_for_the_author_that_it_was_made_with() {
    let mut home = Household::rotated_with(&["bob"]);
    home.act("ann", |ann, _| ann.change_role(id("bob"), Role::Admin));
    let anns = SignedNaming::parse(&rename(&home, "ann", "Our flat", NONE)).unwrap().naming;
    let signed = |who: &str, naming: Naming| home.on_device(who, |signer| signer.sign_naming(&naming));

    let on_a_fork = signed("ann", Naming { log_head: id("eve"), ..anns.clone() });
    assert_eq!(
        read(&home, "bob", &on_a_fork, NONE),
        Err(keyfold_protocol::Error::WrongHead("the name").into())
    );
    let copied = signed("bob", Naming { author: id("bob"), ..anns });
    assert_eq!(read(&home, "ann", &copied, NONE).unwrap().0, None);
}
