//! Any flipped, cut, added or swapped byte gives a typed error.

use keyfold_protocol::{Error::*, *};

use crate::story::*;

/// At every position: the input with one bit flipped, cut short, and with that byte swapped for another.
pub fn damaged(bytes: &[u8], seed: u64) -> Vec<Vec<u8>> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut all = vec![[bytes, &[0]].concat()];
    for at in 0..bytes.len() {
        let (mut flipped, mut swapped) = (bytes.to_vec(), bytes.to_vec());
        flipped[at] ^= 1 << rng.u8(..8);
        swapped.swap(at, rng.usize(..bytes.len()));
        all.extend([flipped, swapped, bytes[..at].to_vec()]);
    }
    all.retain(|other| other != bytes);
    all
}

fn next_version(bytes: &[u8]) -> Vec<u8> {
    [&[FORMAT_VERSION + 1], &bytes[1..]].concat()
}

#[test]
fn no_damaged_entry_is_taken_with_its_signatures_checked_now_or_later() {
    refuses_all_damage(&Story::eventful().entry_bytes(), 0);
}

#[test]
fn nor_is_a_damaged_replace_entry() {
    let entries = Story::with_replacements().entry_bytes();
    refuses_all_damage(&entries, entries.len() - 3);
}

#[test]
fn nor_a_damaged_succession_that_the_author_has_signed_for() {
    let home = Story::with(&[("bob", Role::Member)]);
    let vouch = |bytes: &[u8]| {
        let entry = home.sign_replace("ann", &SignedSuccession::parse(bytes)?, Some(rotation(&[0])))?;
        take(Some(&home.log), &entry, &mut Immediate)
    };
    let succession = sign_succession(home.succession("bob", "bob 2"), "bob 2");
    assert_eq!((vouch(succession.bytes()), succession.bytes().len()), (Ok(()), SUCCESSION_LEN));
    assert!(damaged(succession.bytes(), 7).iter().all(|bytes| vouch(bytes).is_err()));
}

fn refuses_all_damage(entries: &[Vec<u8>], from: usize) {
    for (index, entry) in entries.iter().enumerate().skip(from) {
        let before = (index > 0).then(|| fold(&entries[..index], &mut Trusted).unwrap());
        for bytes in damaged(entry, index as u64) {
            let Ok(entry) = SignedEntry::parse(&bytes) else { continue };
            assert!(take(before.as_ref(), &entry, &mut Immediate).is_err(), "entry {index}: {bytes:?}");
            let mut deferred = Deferred::default();
            let later = take(before.as_ref(), &entry, &mut deferred)
                .and_then(|()| deferred.batches(2).try_for_each(|batch| check_batch(&batch).map(drop)));
            assert!(later.is_err(), "entry {index}, deferred: {bytes:?}");
        }
    }
}

fn take(log: Option<&Log>, entry: &SignedEntry, verifier: &mut impl Verifier) -> Result<()> {
    match log {
        Some(log) => log.check(entry, verifier).map(drop),
        None => Log::create(entry, verifier).map(drop),
    }
}

#[test]
fn whatever_parses_as_an_entry_has_no_other_spelling() {
    let entries = [Story::eventful().entry_bytes(), Story::with_replacements().entry_bytes()].concat();
    for bytes in entries.iter().flat_map(|entry| damaged(entry, 1)).chain(entries.clone()) {
        if let Ok(entry) = SignedEntry::parse(&bytes) {
            let signatures = if matches!(entry.entry(), Entry::Join(_)) { 128 } else { 64 };
            let spelt = match (entry.entry(), entry.succession()) {
                (Entry::Change(change), Some(succession)) => change.unsigned_replace(succession),
                (other, _) => other.unsigned_bytes(),
            };
            assert_eq!(spelt, bytes[..bytes.len() - signatures]);
        }
    }
}

#[test]
fn no_damaged_run_of_headers_leads_a_reader_off_the_chain() {
    let home = Story::eventful();
    let whole = home.commits.concat();
    for bytes in damaged(&whole, 2) {
        // A cut between two commits is news withheld, which no reader can tell.
        let withheld = whole.starts_with(&bytes) && bytes.len() % HEADER_LEN == 0;
        assert!(withheld || home.read(std::slice::from_ref(&bytes), 0).is_err(), "{bytes:?}");
    }
}

#[test]
fn the_server_admits_no_damaged_commit() {
    let home = Story::eventful();
    let admit = |bytes: &[u8]| {
        let (commit, body) = SignedHeader::parse(bytes)?;
        home.head.admit(&home.log, &commit, body)
    };
    let commit = [&home.sign_header("ann", &home.header("ann")), BODY].concat();
    admit(&commit).unwrap();
    assert!(damaged(&commit, 3).iter().all(|bytes| admit(bytes).is_err()));
    assert_eq!(admit(&[&[3], &commit[1..]].concat()), Err(UnsupportedVersion(3)));
}

#[test]
fn no_damaged_proof_or_batch_passes() {
    let (key, message) = (public("ann").signing_key, ProofAction::Register.message("context"));
    let signature = signed("ann", &message, Vec::new());
    let proof = [&[FORMAT_VERSION], &signature[..]].concat();
    let verify = |proof: &[u8]| key.verify_proof(ProofAction::Register, "context", proof);
    assert!(verify(&proof).is_ok() && damaged(&proof, 4).iter().all(|proof| verify(proof).is_err()));
    assert_eq!(verify(&next_version(&proof)), Err(UnsupportedVersion(2)));

    let mut deferred = Deferred::default();
    deferred.verify(&key, &[&message], &signature.try_into().unwrap()).unwrap();
    let batch = deferred.batches(1).next().unwrap();
    assert!(damaged(&batch, 5).iter().all(|batch| batch.is_empty() || check_batch(batch).is_err()));
}

#[test]
fn a_saved_place_is_refused_or_read_exactly() {
    let saved = Chain::new(Id([3; 32])).save();
    for bytes in damaged(&saved, 6) {
        assert!(Chain::restore(&bytes).ok().is_none_or(|chain| chain.save() == bytes));
    }
    assert_eq!(Chain::restore(&next_version(&saved)).err(), Some(UnsupportedVersion(2)));
}

#[test]
fn an_unknown_version_has_its_own_error_whatever_follows_it() {
    for entry in Story::eventful().entry_bytes() {
        // These have a second version, which adds a field.
        let refusal =
            if [1, 8, 10].contains(&entry[1]) { Malformed("log entry") } else { UnsupportedVersion(2) };
        assert_eq!(SignedEntry::parse(&next_version(&entry)).err(), Some(refusal));
    }
    assert_eq!(SignedEntry::parse(&[0]).err(), Some(UnsupportedVersion(0)));
    assert_eq!(SignedHeader::parse(&[9]).err(), Some(UnsupportedVersion(9)));
}

#[test]
fn a_replace_entry_has_a_version_of_its_own() {
    for entry in Story::with_replacements().entry_bytes().iter().rev().take(3) {
        let under = |version| SignedEntry::parse(&[&[version], &entry[1..]].concat()).err();
        assert_eq!(
            [under(1), under(2), under(3)],
            [Some(Malformed("log entry")), None, Some(UnsupportedVersion(3))]
        );
    }
}

#[test]
fn values_that_the_formats_rule_out_are_malformed() {
    let home = Story::with(&[]);
    let refused = |change| matches!(SignedEntry::parse(&unsigned(change)), Err(Malformed(_)));
    let invite = |terms| {
        let action =
            Action::Invite { terms, signing_key: public("token").signing_key, sealing_key_hash: None };
        home.change("ann", action)
    };
    assert!(!refused(invite(ASK)));
    assert!(refused(invite(Terms { max_uses: 0, ..ASK })));
    assert!(refused(Change { time: 1 << 53, ..invite(ASK) }));
    assert!(refused(home.change("ann", Action::Admit(home.entries[0].clone().into()))));

    let past_the_end =
        CommitHeader { part: Some(Part { snapshot: true, index: 2, count: 2 }), ..home.header("ann") };
    assert_eq!(SignedHeader::parse(&home.sign_header("ann", &past_the_end)).err(), Some(Malformed("commit")));
}

#[test]
fn a_list_that_claims_billions_of_items_is_just_malformed() {
    let mut bytes = Entry::Change(Story::with(&[]).change("ann", Action::Leave)).unsigned_bytes();
    bytes[1] = 10;
    bytes.extend([0xff; 200]);
    assert_eq!(SignedEntry::parse(&bytes).err(), Some(Malformed("log entry")));
}

fn unsigned(change: Change) -> Vec<u8> {
    [Entry::Change(change).unsigned_bytes(), vec![0; 64]].concat()
}
