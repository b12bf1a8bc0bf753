//! Writing nothing that a lost device could read. Its keys may be a member's again after a restore, whatever the
//! server has been told since.

use keyfold_protocol::{Id, SignedSuccession};

use crate::{Author, Error, Keyring, Result, new_epoch::Cause};

impl Keyring {
    /// Notes for good that a lost device holds this identity.
    pub fn retire(&mut self, identity: Id) {
        self.retired.extend((!self.is_retired(&identity)).then_some(identity));
    }

    /// Whether [`Keyring::retire`] has named this identity.
    pub fn is_retired(&self, identity: &Id) -> bool {
        self.retired.contains(identity)
    }
}

impl Author<'_> {
    /// Refuses while a retired identity is a member.
    pub(crate) fn check_none_retired(&self) -> Result<()> {
        if self.keyring.retired.iter().any(|id| self.log.member(id).is_some()) {
            Err(Error::Retired)
        } else {
            Ok(())
        }
    }

    /// The same for a new epoch.
    pub(crate) fn check_cause(&self, cause: &Cause) -> Result<()> {
        match cause {
            Cause::Removal(member, _) | Cause::TakeOver(member) => self.check_departure(member, None),
            Cause::Replacement(SignedSuccession { succession, .. }) => {
                self.check_departure(&succession.replaces, Some(succession.successor.id()))
            }
            Cause::Rotation(_) | Cause::Restore(_) => self.check_none_retired(),
        }
    }

    /// The same, unless the one who goes is retired: several have to go one by one. None may come.
    pub(crate) fn check_departure(&self, goes: &Id, comes: Option<Id>) -> Result<()> {
        match comes {
            Some(successor) if self.keyring.is_retired(&successor) => Err(Error::Retired),
            _ if self.keyring.is_retired(goes) => Ok(()),
            _ => self.check_none_retired(),
        }
    }
}
