//! Which of a log's signatures a reader may leave unchecked.

use keyfold_protocol::{Error::BadSignature, Role::*, *};

use crate::story::*;

/// Takes an entry as a dishonest server would.
fn plant(home: &mut Story, entry: SignedEntry) {
    home.log.append(&entry, &mut Trusted).unwrap();
    home.entries.push(entry);
}

/// The verdict of a reader who gets the log at once, which one who has verified any part of it before must share.
fn verdict(home: &Story) -> Result<()> {
    let read = |known: Option<Log>, entries: &[SignedEntry]| {
        let mut uncovered = Uncovered::default();
        let mut log = known.map_or_else(|| Log::create(&entries[0], &mut uncovered), Ok)?;
        entries[log.length() as usize..].iter().try_for_each(|entry| log.append(entry, &mut uncovered))?;
        uncovered.end();
        uncovered.certain.batches(9).try_for_each(|batch| check_batch(&batch).map(drop)).map(|()| log)
    };
    let whole = read(None, &home.entries).map(drop);
    for known in (1..home.entries.len()).filter_map(|length| read(None, &home.entries[..length]).ok()) {
        assert_eq!(read(Some(known), &home.entries).map(drop), whole);
    }
    whole
}

#[test]
fn an_honest_log_costs_one_check_for_each_author_and_joiner() {
    let mut home = Story::with(&[("bob", Member), ("cat", Member), ("eve", Viewer)]);
    home.rotate("ann").unwrap();
    let mut uncovered = Uncovered::default();
    fold(&home.entry_bytes(), &mut uncovered).unwrap();
    uncovered.end();
    // The create, three joiners, and Ann's newest change.
    assert_eq!(uncovered.certain.count(), 5);
    assert_eq!(verdict(&Story::eventful()), Ok(()));
}

#[test]
fn only_its_own_author_can_stand_for_a_forged_change() {
    let mut home = Story::with(&[("bob", Admin), ("cat", Member)]);
    let forged = home.sign("bob", home.change("ann", Action::ChangeRole(id("cat"), Viewer)));
    plant(&mut home, forged);
    assert_eq!(verdict(&home), Err(BadSignature));
    home.rotate("bob").unwrap();
    assert_eq!(verdict(&home), Err(BadSignature));
    // No honest device of Ann's would sign this, having refused the log.
    home.rotate("ann").unwrap();
    assert_eq!(verdict(&home), Ok(()));
}

#[test]
fn only_the_inviter_can_stand_for_a_token() {
    let mut home = Story::with(&[("bob", Admin)]);
    let link = home.invite("ann", ONCE).unwrap();
    let guessed = sign_join(home.joining("eve", link), "eve", "a guess");
    plant(&mut home, guessed);
    for other in ["eve", "bob"] {
        home.rotate(other).unwrap();
        assert_eq!(verdict(&home), Err(BadSignature));
    }
    home.rotate("ann").unwrap();
    assert_eq!(verdict(&home), Ok(()));
}

#[test]
fn nobody_can_stand_for_a_joiner() {
    let mut home = Story::with(&[]);
    let link = home.invite("ann", ONCE).unwrap();
    let unasked = sign_join(home.joining("bob", link), "ann", "token");
    plant(&mut home, unasked);
    home.rotate("ann").unwrap();
    assert_eq!(verdict(&home), Err(BadSignature));
}

#[test]
fn a_sound_join_hides_nothing_that_waited_before_it() {
    let mut forged = Story::with(&[("cat", Member)]);
    let link = forged.invite("ann", ONCE).unwrap();
    let change = forged.sign("cat", forged.change("ann", Action::ChangeRole(id("cat"), Admin)));
    plant(&mut forged, change);
    forged.join("bob", link).unwrap();
    assert_eq!(verdict(&forged), Err(BadSignature));

    let mut guessed = Story::with(&[]);
    let [first, second] = [(); 2].map(|()| guessed.invite("ann", ONCE).unwrap());
    let join = sign_join(guessed.joining("eve", first), "eve", "a guess");
    plant(&mut guessed, join);
    guessed.join("bob", second).unwrap();
    assert_eq!(verdict(&guessed), Err(BadSignature));
}
