//! Every order of steps that Ann and a thief can take, to a depth, through the real handlers. After each step
//! `promises.rs` checks that what was stolen was not enough, and that Ann can shut the thief out.
//!
//! `KEYFOLD_SEARCH_DEPTH` is the number of steps in an order, and `KEYFOLD_SEARCH_OWN_STEPS` how many of them may
//! be Ann's. Her coming back and securing are not counted: they follow every state.

mod acts;
mod calls;
mod promises;
mod steps;
mod tables;
mod turn;
mod world;

use std::collections::{HashMap, VecDeque};

use calls::Stage;
use keyfold_protocol::Id;
use steps::{Act, Step};
use world::{Theft, Who, World};

/// A state that has been reached, and how.
struct Node {
    saved: i64,
    world: World,
    path: Vec<Step>,
}

fn setting(name: &str, default: usize) -> usize {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

async fn search(theft: Theft, provider: bool) {
    let mut stage = Stage::new(provider).await;
    // The rules are the same on both databases, so the slower one only has to show that it runs them.
    let depth = setting("KEYFOLD_SEARCH_DEPTH", if stage.db().is_postgres() { 1 } else { 2 });
    let own_steps = setting("KEYFOLD_SEARCH_OWN_STEPS", 1);
    let world = stage.begin(theft).await;
    let start = Node { saved: stage.save().await, world, path: Vec::new() };
    stage.check(&start.world, start.saved).await.unwrap();

    // For each state, the fewest steps of Ann's that it was reached with.
    let mut seen: HashMap<Id, usize> = HashMap::new();
    let (mut queue, mut taken, mut broken) = (VecDeque::from([start]), 0, Vec::new());
    let report = |depth, steps, states| {
        println!(
            "{theft:?}, provider {provider}: depth {depth}, {own_steps} own, {steps} steps, {states} states"
        );
    };
    let mut finished = 0;
    while let Some(node) = queue.pop_front().filter(|_| broken.is_empty()) {
        if node.path.len() > finished {
            finished = node.path.len();
            report(finished, taken, seen.len());
        }
        for step in node.world.steps() {
            let path = [node.path.as_slice(), &[step]].concat();
            let own = path.iter().filter(|step| matches!(step, Step::By(Who::Ann, _))).count();
            if own > own_steps {
                continue;
            }
            stage.load(node.saved).await;
            let mut world = node.world.clone();
            taken += 1;
            let key = match stage.take(&mut world, step).await {
                Ok(Some(key)) => key,
                Ok(None) => continue,
                Err(how) => {
                    broken.push(format!("{path:?}: {how}"));
                    continue;
                }
            };
            let known = seen.get(&key).copied();
            if world.is_over() || known.is_some_and(|fewest| fewest <= own) {
                continue;
            }
            seen.insert(key, own);
            let saved = stage.save().await;
            match if known.is_some() { Ok(()) } else { stage.check(&world, saved).await } {
                Err(how) => broken.push(format!("{path:?}: {how}")),
                Ok(()) if path.len() < depth => queue.push_back(Node { saved, world, path }),
                Ok(()) => stage.discard(saved).await,
            }
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
    report(depth, taken, seen.len());
}

macro_rules! searches {
    ($($name:ident: $theft:ident;)*) => {$(
        mod $name {
            #[tokio::test]
            async fn of_a_user_with_a_password() {
                super::search(super::Theft::$theft, false).await;
            }

            #[tokio::test]
            async fn of_a_user_with_a_provider() {
                super::search(super::Theft::$theft, true).await;
            }
        }
    )*};
}

// A thief with a device and the mailbox can take every step of one who has only the device.
searches! {
    the_token: Token;
    the_mailbox: Mailbox;
    a_remembered_device_and_the_mailbox: DeviceAndMailbox;
    a_provisionally_replaced_key: DisplacedKey;
    a_key_replaced_for_good: ErasedKey;
}

/// Takes these steps and no others, with the same checks. Gives whether each of them did anything.
async fn follow(theft: Theft, path: &[Step]) -> Vec<bool> {
    let mut stage = Stage::new(false).await;
    let (mut world, mut done) = (stage.begin(theft).await, Vec::new());
    for step in path {
        done.push(stage.take(&mut world, *step).await.unwrap().is_some());
        let saved = stage.save().await;
        stage.check(&world, saved).await.unwrap();
        stage.load(saved).await;
    }
    done
}

#[tokio::test]
async fn a_mailbox_that_resets_waits_and_deletes_the_user_erases_nothing_of_hers() {
    let thief = |act| Step::By(Who::Thief, act);
    let password = world::Name(Who::Thief, world::Kind::Password, 0);
    let path = [Act::Reset, Act::SignIn(password), Act::DeleteUser, Act::TakeAddress].map(thief);
    let path = [path[0], Step::Wait(15), path[1], path[2], path[3], Step::Wait(15)];
    assert_eq!(follow(Theft::Mailbox, &path).await, [true; 6]);
}

#[tokio::test]
async fn a_devices_recovery_key_does_not_beat_her_after_she_has_reset() {
    let thief = |act| Step::By(Who::Thief, act);
    let key = world::Name(Who::Thief, world::Kind::Recovery, 0);
    let path = [Step::By(Who::Ann, Act::Reset), thief(Act::SignIn(key)), thief(Act::DeleteUser)];
    assert_eq!(follow(Theft::DeviceAndItsKey, &path).await, [true; 3]);
}

#[tokio::test]
async fn a_device_takes_no_credential_away_even_with_a_passkey_that_it_has_added() {
    let passkey = world::Name(Who::Thief, world::Kind::Passkey, 0);
    let path = [Act::ReplaceKey, Act::RemovePasskeys, Act::AddPasskey, Act::SignIn(passkey), Act::ReplaceKey];
    let done = follow(Theft::Device, &path.map(|act| Step::By(Who::Thief, act))).await;
    assert_eq!(done[..4], [false, false, true, true]);
}

#[tokio::test]
async fn restoring_after_her_reset_and_the_thiefs_leaves_her_a_settled_password() {
    let hers = |kind, number| world::Name(Who::Ann, kind, number);
    let path = [
        Step::By(Who::Ann, Act::Reset),
        Step::By(Who::Thief, Act::Reset),
        Step::By(Who::Ann, Act::SignIn(hers(world::Kind::Password, 1))),
        Step::By(Who::Ann, Act::Restore(hers(world::Kind::Recovery, 0))),
    ];
    assert_eq!(follow(Theft::Mailbox, &path).await, [true; 4]);
}

#[tokio::test]
async fn she_is_told_when_a_key_revives_an_identity_that_came_along() {
    let key = world::Name(Who::Thief, world::Kind::Recovery, 0);
    let path = [Act::Reset, Act::ResetWithKeys, Act::Restore(key)].map(|act| Step::By(Who::Thief, act));
    assert_eq!(follow(Theft::DeviceAndMailbox, &path).await, [true; 3]);
}

#[tokio::test]
async fn her_new_key_ends_the_one_of_the_identity_that_she_has_restored() {
    let key = world::Name(Who::Ann, world::Kind::Recovery, 0);
    let path = [Act::Reset, Act::Restore(key), Act::ReplaceKey].map(|act| Step::By(Who::Ann, act));
    assert_eq!(follow(Theft::Mailbox, &path).await, [true; 3]);
}
