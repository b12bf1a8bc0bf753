//! The index of the login's routes, all under `/api/v1`.

use keyfold_platform::http::Api;

use crate::{
    back_end,
    sso::{flow, jwt},
    users::{
        addresses, app_login, deletion, passkeys, passwords, profile, recovery, reset, restore, returns,
        secure, security, sessions, sign_up, verification,
    },
};

/// Those that the SDK calls.
pub fn for_sdk(api: Api) -> Api {
    user_routes(sign_in_routes(api))
}

/// Those that other programs call, and that so ask for no version.
pub fn for_anyone(api: Api) -> Api {
    api.get("/sso/callback/{provider}", flow::callback, "Come back from an identity provider")
        .post("/sso/callback/{provider}", flow::posted_callback, "Come back from a provider that posts")
        .post("/admin/users/disable", back_end::disable, "End a user's sign-ins, and refuse new ones")
        .post("/admin/users/enable", back_end::enable, "Let a user sign in again, and call off their erasure")
        .post("/admin/users/sign-out", back_end::sign_out, "End a user's sign-ins")
        .post(
            "/admin/users/erase",
            back_end::erase,
            "Disable a user now, and erase them after the waiting period",
        )
        .post("/admin/users/accounts", back_end::accounts, "List a user's accounts")
        .get("/admin/accounts/{id}/members", back_end::members, "List the people in an account")
}

fn sign_in_routes(api: Api) -> Api {
    api.post("/registrations", passwords::register, "Begin setting a password")
        .post("/users", sign_up::create, "Sign up")
        .post("/logins", passwords::start, "Begin a sign-in by password")
        .post("/sessions", passwords::finish, "Finish a sign-in by password")
        .post("/sessions/passkey", passkeys::sign_in, "Sign in by passkey")
        .post("/sessions/missed", sessions::missed, "Fetch a sign-in whose answer was lost")
        .post("/sessions/resume", sessions::resume, "Take up a sign-in that a bearer token alone ended")
        .post("/sessions/vouch", app_login::vouch, "Show that the app's own login still knows one")
        .post("/verifications", verification::confirm_link, "Prove an address by the mailed link")
        .post("/recoveries", recovery::start, "Fetch the seed that a recovery key unwraps")
        .post("/recoveries/finish", recovery::finish, "Set a new password by recovery key")
        .post("/resets", reset::start, "Ask for a reset mail")
        .post("/resets/finish", reset::finish, "Go on with a new identity")
        .post("/sso/start", flow::start, "Begin a sign-in at an identity provider")
        .post("/sso/finish", flow::finish, "Trade a provider's code for a ticket")
        .post("/sso/jwt", jwt::present, "Trade a host app's JWT for a ticket")
}

fn user_routes(api: Api) -> Api {
    api.get("/me", profile::show, "Read one's user")
        .patch("/me", profile::change, "Change one's user")
        .delete("/me", deletion::user, "Delete one's user")
        .get("/me/security", security::show, "Read what waits to settle or to be secured")
        .post("/me/confirmations", security::confirm, "Make one's sign-in fresh")
        .delete("/me/changes", security::undo, "Undo every provisional change")
        .put("/me/address", addresses::change, "Change one's address")
        .post("/me/verification", verification::resend, "Mail a new code")
        .post("/me/verification/confirm", verification::confirm_code, "Prove one's address by the code")
        .post("/me/logins", passwords::start_again, "Begin proving one's password")
        .put("/me/password", passwords::change, "Change one's password")
        .put("/me/recovery-key", recovery::replace, "Replace one's recovery key")
        .post("/me/identities/search", restore::search, "Fetch the seed that an earlier credential unwraps")
        .post("/me/identities", restore::by_credential, "Restore an identity by one of its credentials")
        .post("/me/identities/inherited", restore::by_seed, "Restore an identity whose seed one has")
        .post("/me/identity", secure::secure, "Go on with new keys after losing a device")
        .get("/me/returns", returns::list, "List the places of one's lost identities")
        .post("/me/returns", returns::ask, "Ask to take one of them")
        .get("/me/passkeys", passkeys::list, "List one's passkeys")
        .post("/me/passkeys", passkeys::add, "Add a passkey")
        .delete("/me/passkeys/{id}", passkeys::remove, "Remove a passkey")
        .get("/me/sessions", sessions::list, "List one's sign-ins")
        .delete("/me/sessions/{id}", sessions::end, "End a sign-in")
        .delete(
            "/accounts/{id}",
            deletion::account,
            "Delete an account, which is a change that its owner can undo",
        )
}
