//! The index of the API: every route under `/api/v1`.

mod pages;
mod ready;
pub(crate) mod site;

use axum::Router;

use crate::{
    http::Api,
    people::{
        sso::{flow, jwt},
        users::{
            addresses, deletion, handing_over, passkeys, passwords, profile, recovery, reset, restore,
            returns, secure, security, sessions, sign_up, verification,
        },
    },
    platform::state::AppState,
    sharing::{
        accounts::{
            commits, entries, feed, grants, history, lifecycle, members, membership_check, membership_tokens,
            missing, naming, parts, queueing, replacing, sync,
        },
        invitations::{accept, create, list, requests, upkeep},
    },
};

/// The API, with its OpenAPI document.
pub fn router() -> Router<AppState> {
    [sign_in_routes, user_routes, account_routes, invitation_routes, Api::for_this_version_only, open_routes]
        .iter()
        .fold(Api::default(), |api, routes| routes(api))
        .into_router()
}

fn sign_in_routes(api: Api) -> Api {
    api.post("/registrations", passwords::register, "Begin setting a password")
        .post("/users", sign_up::create, "Sign up")
        .post("/logins", passwords::start, "Begin a sign-in by password")
        .post("/sessions", passwords::finish, "Finish a sign-in by password")
        .post("/sessions/passkey", passkeys::sign_in, "Sign in by passkey")
        .post("/sessions/missed", sessions::missed, "Fetch a sign-in whose answer was lost")
        .post("/sessions/resume", sessions::resume, "Take up a sign-in that a bearer token alone ended")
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
}

fn account_routes(api: Api) -> Api {
    api.post("/accounts", lifecycle::create, "Create an account")
        .get("/accounts", lifecycle::list, "List one's accounts")
        .post("/missing", missing::find, "Ask what a device holds that this server lacks")
        .get("/me/events", feed::subscribe, "Hear of changes to all one's accounts")
        .delete("/accounts/{id}", deletion::account, "Delete an account")
        .put("/accounts/{id}/name", naming::rename, "Rename an account")
        .get("/accounts/{id}/sync", sync::page, "Read entries and commits")
        .post("/accounts/{id}/entries", entries::append, "Append a log entry")
        .post("/accounts/{id}/owner", handing_over::transfer, "Hand it over, from a fresh sign-in")
        .post("/accounts/{id}/commits", commits::append, "Append a commit")
        .post("/accounts/{id}/parts", parts::append, "Send one part of a snapshot or of a large write")
        .delete("/accounts/{id}/history", history::erase_now, "Erase history, from a fresh sign-in")
        .post("/accounts/{id}/hold", queueing::hold, "Hold others' writes for five seconds")
        .get("/accounts/{id}/grants", grants::list, "List one's sealed keys")
        .put("/accounts/{id}/grant", grants::reseal, "Reseal a key that came by invitation")
        .get("/accounts/{id}/recipients", grants::recipients, "List the keys to seal to")
        .get("/accounts/{id}/members", members::list, "List members, requests and pending invitations")
        .get("/accounts/{id}/people", members::people, "List present and former members")
        .post("/accounts/{id}/membership-tokens", membership_tokens::issue, "Get a membership token")
}

fn invitation_routes(api: Api) -> Api {
    api.post("/accounts/{id}/invitees", create::check_invitee, "Check an address before inviting it")
        .post("/accounts/{id}/invitations", create::create, "Make an invitation")
        .get("/accounts/{id}/invitations", list::list, "List invitations")
        .delete("/accounts/{id}/invitations/{invitation}", entries::revoke, "Revoke an invitation")
        .patch("/accounts/{id}/invitations/{invitation}/key", upkeep::replace_key, "Replace its sealed key")
        .post(
            "/accounts/{id}/invitations/{invitation}/confirm",
            upkeep::confirm,
            "Confirm it after a restore",
        )
        .post("/accounts/{id}/invitations/{invitation}/resend", upkeep::resend, "Mail it again")
        .delete("/accounts/{id}/returns/{identity}", replacing::decline, "Decline a request to return")
        .get("/accounts/{id}/requests/{identity}", requests::show, "Read a request for approval")
        .delete("/accounts/{id}/requests/{identity}", requests::decline, "Decline a request")
        .get("/me/requests", requests::own, "List one's own requests")
        .post("/invitations/preview", accept::preview, "Preview an invitation")
        .post("/invitations/check", accept::check, "Ask whether accepting would be refused")
        .post("/invitations/accept", accept::accept, "Accept an invitation")
}

/// Other programs than the SDK call these, so they ask for no version.
fn open_routes(api: Api) -> Api {
    api.get("/config", site::describe, "Read what this server offers")
        .get("/jwks.json", membership_tokens::published_keys, "Read the keys that sign membership tokens")
        .get("/membership", membership_check::check, "Ask whether a membership token still holds")
        .get("/sso/callback/{provider}", flow::callback, "Come back from an identity provider")
        .post("/sso/callback/{provider}", flow::posted_callback, "Come back from a provider that posts")
}
