//! Where a member's share of the history begins.

use super::{Log, steps::Deed};
use crate::Id;

/// When a member came, or whoever's place they have taken. The default is the founder's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Arrival {
    /// The length of the log once they were in. They are owed what a snapshot replaced from then on.
    pub log_length: u32,
    /// The last commit before they were invited.
    pub invited_after: u64,
}

impl Log {
    /// The arrival of a present member. Someone who was out for a while has arrived when they last came back.
    pub fn arrival(&self, member: &Id) -> Arrival {
        let (mut places, mut earliest) = (vec![*member], Arrival::default());
        for step in self.steps.iter().rev() {
            match step.deed {
                Deed::Replaced { old, new } if places.contains(&new) => {
                    places.retain(|id| *id != new || self.standing(id, step.index).is_some());
                    places.push(old);
                }
                Deed::Arrived { who, invitation } if places.contains(&who) => {
                    places.retain(|id| *id != who);
                    let invited =
                        self.invitation(&invitation).and_then(|made| self.moment(made.index + 1)?.pin);
                    let invited_after = invited.map_or(0, |pin| pin.seq);
                    earliest = Arrival { log_length: step.index + 1, invited_after };
                }
                _ => {}
            }
        }
        if places.is_empty() { earliest } else { Arrival::default() }
    }
}
