//! The steps that there are, and which of them can be tried in a state.

use super::world::{Kind, Name, Who, World};

#[derive(Clone, Copy, Debug)]
pub enum Step {
    By(Who, Act),
    /// So many days. The waiting period is 14.
    Wait(i64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Act {
    /// With a password or passkey; with a recovery key it is a recovery, which sets a new password.
    SignIn(Name),
    Reset,
    /// On a device that has earlier keys, and brings them along.
    ResetWithKeys,
    /// By any credential of an earlier identity.
    Restore(Name),
    ReplaceKey,
    AddPasskey,
    RemovePasskeys,
    EndOtherSignIns,
    ChangePassword(Name),
    ChangeAddress,
    /// The two halves of that, with time for other steps in between.
    AskToMove,
    OpenLink,
    Secure,
    DeleteAccount,
    /// With the accounts, as the SDK does it.
    DeleteUser,
    Undo,
    /// Signing up as another user, with the address that Ann had, and trying to take her login into that one.
    TakeAddress,
}

impl World {
    pub fn steps(&self) -> Vec<Step> {
        use Act::*;
        let mut steps = vec![Step::Wait(8), Step::Wait(15)];
        for (who, actor) in [(Who::Thief, &self.thief), (Who::Ann, &self.ann)] {
            let mut acts: Vec<Act> = actor.credentials.iter().copied().map(SignIn).chain([Reset]).collect();
            if !actor.seeds.is_empty() {
                acts.push(ResetWithKeys);
            }
            if !actor.sign_ins.is_empty() {
                acts.extend([ReplaceKey, AddPasskey, RemovePasskeys, EndOtherSignIns, ChangeAddress]);
                acts.extend([Secure, DeleteAccount, DeleteUser, Undo]);
                acts.extend(actor.credentials.iter().copied().map(Restore));
                let passwords = actor.credentials.iter().filter(|name| name.1 == Kind::Password);
                acts.extend(passwords.copied().map(ChangePassword));
            }
            if who == Who::Thief {
                acts.extend([AskToMove, OpenLink, TakeAddress]);
            }
            steps.extend(acts.into_iter().map(|act| Step::By(who, act)));
        }
        steps
    }
}
