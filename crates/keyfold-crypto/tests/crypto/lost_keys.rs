//! After a restore: `ours` is a history that was lost, and `theirs` goes on from the backup.

use keyfold_crypto::{Error, Keyring};
use keyfold_protocol::{Action, Entry, SignedEntry, wire::NewEntry};

use crate::household::*;

fn row(home: &Household) -> Vec<u8> {
    home.on_device("ann", |ann| ann.encrypt_row(b"rent", "row")).unwrap()
}

fn opens(keyring: &Keyring, row: &[u8]) -> bool {
    keyring.decrypt_row(row, "row").is_ok()
}

fn saving(theirs: &Household, who: &str, ours: &Keyring) -> NewEntry {
    theirs.on_device(who, |author| {
        let new = author.begin_restore(ours, &theirs.published).unwrap();
        author.finish_epoch(&new, &new.seal().unwrap()).unwrap()
    })
}

fn rotated(backup: &Household, times: usize) -> Household {
    let mut home = backup.clone();
    (0..times).for_each(|_| home.rotate("ann"));
    home
}

#[test]
fn rows_of_every_history_open_for_a_newcomer_whichever_was_merged_first() {
    let backup = Household::with(&["bob"]);
    let lost = [rotated(&backup, 1), rotated(&backup, 3)];
    for (first, second, epoch) in [(0, 1, 4), (1, 0, 5)] {
        let mut theirs = rotated(&backup, 1);
        let rows = [row(&lost[0]), row(&lost[1]), row(&theirs)];
        assert_eq!(rows.each_ref().map(|row| opens(&theirs.keyring("bob"), row)), [false, false, true]);
        for ours in [lost[first].keyring("bob"), lost[second].keyring("bob")] {
            assert_ne!(ours.count_beyond(&theirs.keyring("bob")), 0);
            theirs.send(saving(&theirs, "bob", &ours));
            assert_eq!(ours.count_beyond(&theirs.keyring("bob")), 0);
        }
        assert_eq!(theirs.log.epoch(), epoch);
        theirs.remove("bob");
        let link = theirs.invite("ann", draft());
        theirs.join("cat", &link);
        let cats = theirs.keyring("cat");
        assert!(cats.has_all(&theirs.log) && rows.iter().all(|row| opens(&cats, row)));

        let mut again = backup.clone();
        again.send(saving(&again, "ann", &cats));
        assert!(rows.iter().all(|row| opens(&again.keyring("bob"), row)));
    }
}

#[test]
fn a_lost_key_opens_no_commit() {
    let mut theirs = Household::with(&[]);
    let mut ours = rotated(&theirs, 1);
    ours.write("ann", "lost");
    theirs.send(saving(&theirs, "ann", &ours.keyring("ann")));
    assert_eq!(ours.read_with(&theirs.keyring("ann")), ["?"]);
}

#[test]
fn more_keys_of_one_epoch_than_an_entry_holds_take_another_entry() {
    let backup = Household::with(&[]);
    let mut ours = backup.clone();
    for _ in 0..9 {
        ours.send(saving(&ours, "ann", &rotated(&backup, 1).keyring("ann")));
    }
    let (mut theirs, ours) = (backup, ours.keyring("ann"));
    for left in [1, 0] {
        theirs.send(saving(&theirs, "ann", &ours));
        assert_eq!(ours.count_beyond(&theirs.keyring("ann")), left);
    }
}

#[test]
fn naming_a_key_without_holding_it_saves_nothing_and_proves_nothing() {
    let mut theirs = Household::with(&["bob", "eve"]);
    let mut ours = theirs.clone();
    ours.remove("eve");
    let mut honest = theirs.clone();
    honest.send(saving(&honest, "bob", &ours.keyring("bob")));
    assert_eq!(honest.keyring("ann").insider(&ours.log, &honest.log), Some(id("bob")));

    let sent = saving(&theirs, "eve", &rotated(&theirs, 1).keyring("ann"));
    let Entry::Change(mut change) = SignedEntry::parse(&sent.entry).unwrap().entry().clone() else {
        panic!()
    };
    let Action::Rotate(_, rotation) = &mut change.action else { panic!() };
    rotation.lost[0].key_commitment = ours.log.epochs()[1].key_commitment;
    let entry = theirs.on_device("eve", |eve| eve.sign_action(change.action)).unwrap();
    theirs.send(NewEntry { entry: entry.bytes().to_vec().into(), ..sent });
    assert_eq!(theirs.keyring("bob").count(), 2);
    theirs.send(saving(&theirs, "bob", &ours.keyring("bob")));
    assert!(opens(&theirs.keyring("ann"), &row(&ours)));
    assert_eq!(theirs.keyring("ann").insider(&ours.log, &theirs.log), None);
}

#[test]
fn saved_keys_come_back_only_under_their_own_key_and_log() {
    let mut home = Household::with(&[]);
    let (ours, fork) = (rotated(&home, 1), rotated(&home, 2));
    home.send(saving(&home, "ann", &ours.keyring("ann")));
    let [own, other] = ["ann", "bob"].map(|who| person(who).as_unlock_key());
    let saved = home.keyring("ann").save(&home.log.account(), &own).unwrap();
    let mut keyring = Keyring::default();
    assert_eq!(keyring.restore(&home.log, &saved, &other), Err(Error::Decryption));
    assert!(mismatch(keyring.restore(&fork.log, &saved, &own)));
    keyring.restore(&home.log, &saved, &own).unwrap();
    assert_eq!((saved.len(), keyring.count(), opens(&keyring, &row(&ours))), (29 + 36, 3, true));
}
