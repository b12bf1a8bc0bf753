use super::*;

fn device(member: u8, number: u8) -> Contender {
    let (identity, sign_in) = (Id::digest(&[member]), Id::digest(&[member, number]));
    Contender { account: Id::default(), identity, sign_in, bytes: 0, rank: Rank::Ordinary }
}

/// As the next request would find them.
fn at(turns: &Turns, now: i64) -> Turns {
    Turns::read(turns.stored().as_deref(), now)
}

#[test]
fn turns_go_in_order_and_an_unused_one_passes() {
    let (mut turns, [ann, bob, cat]) = (Turns::default(), [1, 2, 3].map(|member| device(member, 0)));
    assert!(turns.line_up(&ann, 0) && turns.line_up(&bob, 0) && turns.line_up(&ann, 0));
    assert!(
        turns.spend(&bob, 1).is_err()
            && turns.spend(&cat, 1).is_err()
            && turns.spend(&device(1, 1), 1).is_err()
    );
    assert!(turns.spend(&ann, 1).is_ok() && turns.spend(&ann, 2).is_err());
    assert!(at(&turns, LENGTH).spend(&cat, LENGTH).is_err());
    assert!(at(&turns, LENGTH + 1).spend(&cat, LENGTH + 1).is_ok());
    assert_eq!(at(&turns, 60 * SECOND).stored(), None);
}

#[test]
fn a_removal_waits_for_nobody() {
    let (mut turns, admin) = (Turns::default(), device(1, 0).urgent(true));
    assert!(turns.line_up(&device(2, 0), 0) && turns.spend(&admin, 1).is_ok());
    assert!(turns.line_up(&admin, 2) && turns.spend(&device(2, 0), 3).is_err());
}

#[test]
fn a_writer_who_needs_longer_than_a_turn_gets_a_longer_one() {
    let (mut turns, slow, mut now) = (Turns::default(), device(1, 0), 0);
    for _ in 0..5 {
        let has_turn = turns.line_up(&slow, now);
        now += 3 * SECOND;
        turns = at(&turns, now);
        if has_turn && turns.spend(&device(2, 0), now).is_err() {
            return;
        }
    }
    panic!("no turn lasted three seconds");
}

#[test]
fn a_member_who_only_takes_turns_leaves_most_of_the_time_free() {
    for (bytes, urgent) in [(0, false), (4 << 20, false), (0, true)] {
        let (mut turns, mut taken) = (Turns::default(), 0);
        for now in (0..600 * SECOND).step_by(100) {
            turns = at(&turns, now);
            for number in 0..10 {
                turns.line_up(&Contender { bytes, ..device(1, number).urgent(urgent) }, now);
            }
            taken += i64::from(turns.spend(&device(2, 0), now).is_err()) * 100;
        }
        assert!(taken > 0 && taken < 180 * SECOND, "{taken} ms of ten minutes");
    }
}

#[test]
fn a_hold_stops_even_a_removal_and_the_line_goes_on_after_it() {
    let (mut turns, [ann, bob, cat]) = (Turns::default(), [1, 2, 3].map(|member| device(member, 0)));
    assert!(turns.line_up(&bob, 0) && turns.line_up(&ann, 0));
    turns.hold(ann.identity, Role::Admin, 1).unwrap();
    let mut turns = at(&turns, 4 * SECOND);
    assert_eq!(turns.spend(&cat.urgent(true), 4 * SECOND), Err(Wait::Hold));
    assert!(turns.spend(&ann, 4 * SECOND).is_ok() && turns.spend(&device(1, 1), 4 * SECOND).is_ok());
    assert_eq!(turns.spend(&bob, 4 * SECOND), Err(Wait::Hold));

    turns.end_hold(&ann.identity, 4 * SECOND);
    assert_eq!(turns.spend(&cat, 4 * SECOND), Err(Wait::Turn));
    assert!(turns.spend(&bob, 4 * SECOND).is_ok() && turns.spend(&cat, 4 * SECOND).is_ok());
}

#[test]
fn an_admin_who_was_demoted_while_waiting_for_the_lock_takes_no_hold() {
    let mut turns = Turns::default();
    assert_eq!(turns.hold(device(1, 0).identity, Role::Member, 1), Err(Wait::Role));
    assert_eq!(turns.stored(), None);
}

/// Lets `askers` ask again and again for an hour. The longest hold, in tenths of a second, must be `within`.
fn check_holds(askers: &[u8], role: Role, within: std::ops::RangeInclusive<usize>) {
    for every in [100, 1000, 4900] {
        let (mut turns, mut held) = (Turns::default(), Vec::new());
        for now in (0..60 * MINUTE).step_by(100) {
            turns.advance(now);
            for asker in askers.iter().filter(|_| now % every == 0) {
                _ = turns.hold(device(*asker, 0).identity, role, now);
            }
            held.push(turns.spend(&device(3, 0), now).is_err());
        }
        let longest = held.split(|held| !held).map(<[_]>::len).max().unwrap();
        assert!(within.contains(&longest), "{longest} tenths of a second");
        assert!(held.iter().filter(|held| **held).count() < held.len() * 27 / 100);
    }
}

#[test]
fn admins_who_keep_asking_hold_for_a_minute_on_end_and_then_a_quarter_of_the_time() {
    check_holds(&[1, 2], Role::Admin, 500..=700);
}

#[test]
fn an_owner_who_keeps_asking_holds_under_half_a_minute_on_end_and_then_a_quarter_of_the_time() {
    check_holds(&[1], Role::Owner, 100..=250);
}

#[test]
fn holds_that_end_quickly_can_follow_each_other_without_end() {
    let (mut turns, admin) = (Turns::default(), device(1, 0).identity);
    for now in (0..60 * MINUTE).step_by(200) {
        turns.hold(admin, Role::Admin, now).unwrap();
        turns.end_hold(&admin, now + 50);
        assert!(turns.spend(&device(3, 0), now + 50).is_ok());
    }
}

#[test]
fn a_write_in_parts_keeps_its_turn_for_a_time_and_then_owes_it_back() {
    let (mut turns, writer, other) = (Turns::default(), device(1, 0), device(2, 0));
    let mut held = Vec::new();
    for now in (0..60 * MINUTE).step_by(500) {
        turns = at(&turns, now);
        turns.keep(&writer, now).unwrap();
        held.push(at(&turns, now).spend(&other, now).is_err());
    }
    assert_eq!(held.split(|held| !held).map(<[_]>::len).max(), Some((LONGEST / 500) as usize));
    assert!(held.iter().filter(|held| **held).count() < held.len() * 27 / 100);

    let mut turns = Turns::default();
    assert!(turns.line_up(&other, 0) && turns.keep(&writer, 1) == Err(Wait::Turn));
}
