//! The mails that tell a user of each change to how they sign in, and what to do if it was not theirs.

use keyfold_platform::{
    clock,
    error::Result,
    mail::{self, Letter},
};

use super::{User, changes::Pending};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Notice {
    PasswordChanged,
    Recovered,
    RecoveryKeyReplaced,
    PasskeyAdded,
    PasskeyRemoved,
    Reset,
    BroughtAlong,
    Restored,
    SignUpsJoined,
    TakenBack,
    Undone,
    Secured,
    AddressAsked,
    AddressChanged,
    SignInResumed,
    AccountDeleted,
    UserDeleted,
    UserDeletedInPart,
    ReturnAsked,
}

const SECURE: &str = "sign in with your password and choose \"I lost a device\" in your settings. That gives you \
    new keys, undoes what is still waiting, and signs everyone else out. If your password no longer works, use \
    your recovery key.";
const KNOWN: &str = "sign in with your password, choose \"I lost a device\" in your settings, and set a new password \
    there. Whoever did this had your password, a passkey or your recovery key.";
const COME_BACK: &str = "sign in with the address and password that you had before, or use the recovery key that \
    you had before. That undoes it. Then choose \"I lost a device\" in your settings.";
const CHECK_KEYS: &str = "Changes that were still waiting have been undone, so a recovery key or passkey that you \
    added lately may no longer work, and one that you replaced or removed may work again. Check them in your \
    settings, and make a new recovery key.";
const NOT_YET_ERASED: &str = "Nothing is erased yet, and signing in brings the login back, though not its places in \
    shared accounts.";

impl Notice {
    /// The subject, what happened, and what to do if it was someone else.
    fn words(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::PasswordChanged => (
                "Your {product} password was changed",
                "Your password was changed, and your other devices were signed out.",
                "someone knows your password. Use your recovery key to set a new one, then choose \"I lost a \
                 device\" in your settings.",
            ),
            Self::Recovered => (
                "Your {product} recovery key was used",
                "A recovery key was used to set a new password, and your other devices were signed out.",
                COME_BACK,
            ),
            Self::RecoveryKeyReplaced => (
                "Your {product} recovery key was replaced",
                "A new recovery key was made for your login, and the earlier one no longer works.",
                KNOWN,
            ),
            Self::PasskeyAdded => {
                ("A passkey was added to your {product} login", "A passkey was added.", SECURE)
            }
            Self::PasskeyRemoved => {
                ("A passkey was removed from your {product} login", "A passkey was removed.", KNOWN)
            }
            Self::Reset => (
                "Your {product} login was reset",
                "Your login was reset by a link that was mailed to this address. That alone gives no access to your \
                 data, and nothing was erased.",
                "someone can read your mail. Sign in with your earlier password, passkey or recovery key, which \
                 undoes the reset. Then change the password of your mailbox.",
            ),
            Self::BroughtAlong => (
                "Your {product} accounts came along with a reset",
                "Your login was reset on a device that had your earlier keys, so the new login can open your accounts.",
                "someone has a device of yours, and can read your mail. Sign in with your earlier password, passkey or \
                 recovery key, which undoes the reset. Then choose \"I lost a device\" in your settings, and change \
                 the password of your mailbox.",
            ),
            Self::Restored => (
                "Your earlier {product} accounts were restored",
                "A password, passkey or recovery key from before a reset was used to bring its accounts back.",
                "someone has one of those. Use your earlier recovery key yourself now, then choose \"I lost a \
                 device\" in your settings.",
            ),
            Self::SignUpsJoined => (
                "Your two {product} sign-ups are now one login",
                "You had signed up twice with this address. One login now has the accounts of both. The other's \
                 recovery key and passkeys no longer work, nor does its password if that was a different one, and its \
                 devices must sign in again.",
                "someone else has signed up with your address. If you have no login here, there is nothing to do. \
                 Otherwise sign in, choose \"I lost a device\" in your settings, and set a new password there.",
            ),
            Self::TakenBack => (
                "An earlier way of signing in to {product} was used",
                "Someone signed in with a password or passkey from before the latest changes to your login.",
                SECURE,
            ),
            Self::Undone => {
                ("Changes to your {product} login were undone", "Your other devices were signed out.", SECURE)
            }
            Self::Secured => (
                "Your {product} login has new keys",
                "A lost device was reported. You have new keys and a new recovery key. Every other device was \
                 signed out, and your passkeys and earlier recovery key no longer work.",
                "someone knows your password or recovery key. Try to sign in and do the same with a new \
                 password, and ask the people you share with to remove you until you have.",
            ),
            Self::AddressAsked => (
                "Your {product} address is about to change",
                "Someone asked to move your login to another address. It moves once that address is confirmed.",
                "change your password now. That cancels the move.",
            ),
            Self::AddressChanged => (
                "Your {product} address was changed",
                "Your login has moved from this address to another.",
                COME_BACK,
            ),
            Self::SignInResumed => (
                "A device is signed in to {product} again",
                "A device was signed out by a request that was not signed with your keys, and has signed itself \
                 back in.",
                SECURE,
            ),
            Self::AccountDeleted => {
                ("One of your {product} accounts was deleted", "An account that you own was deleted.", SECURE)
            }
            Self::UserDeleted => (
                "Your {product} login was deleted",
                "Your login was deleted, with the accounts that nobody else was in.",
                COME_BACK,
            ),
            Self::UserDeletedInPart => (
                "Your {product} login was deleted, but not the one from before its reset",
                "The login that you have had since your reset was deleted, with the accounts that only it was in. \
                 The one from before the reset was not: its password, passkeys and recovery key still sign in, its \
                 accounts stay, and so do your name and address, which the people you shared with still see. To erase \
                 that too, sign in with one of those and delete the login again, or ask whoever runs this server.",
                COME_BACK,
            ),
            Self::ReturnAsked => (
                "Someone asked to return to your {product} accounts",
                "After a reset of your login, its new keys asked to take your place in a shared account.",
                "sign in with your earlier password, passkey or recovery key. That cancels the request. Tell the \
                 people you share with not to approve it.",
            ),
        }
    }

    fn letter(self, product: &str, device: &str, pending: Option<Pending>) -> Letter {
        let (subject, what, remedy) = self.words();
        let mut more = Vec::new();
        if matches!(self, Self::TakenBack | Self::Undone) {
            more.push(CHECK_KEYS.into());
        }
        if pending.is_some() && matches!(self, Self::UserDeleted | Self::UserDeletedInPart) {
            more.push(NOT_YET_ERASED.into());
        }
        more.extend(pending.map(|change| {
            format!("It can be undone until {}. After that it is final.", clock::in_words(change.settles_at))
        }));
        // What is settled cannot be undone by coming back, so that advice would mislead.
        let remedy = match (self, pending) {
            (Self::Recovered, None) => {
                "someone has your recovery key. Use it yourself now, then choose \"I lost a device\" in your settings."
            }
            (Self::AddressChanged | Self::UserDeleted, None) => {
                "someone knew your password, passkey or recovery key. Tell the people you share with, and whoever \
                 runs this server."
            }
            _ => remedy,
        };
        Letter::notice(product, mail::Notice { subject, what, device: Some(device), more, remedy })
    }
}

impl User<'_> {
    pub(super) async fn tell(&mut self, notice: Notice, pending: Option<Pending>) -> Result<()> {
        let letter = notice.letter(&self.state.config.product_name, &self.device.name, pending);
        self.state.people.tell(self.state, &mut self.tx, self.id, &letter).await
    }
}
