//! The index of the core's routes, all under `/api/v1`.

use keyfold_platform::http::Api;

use crate::{
    accounts::{
        approvals, commits, entries, feed, grants, history, lifecycle, members, membership_check,
        membership_tokens, missing, naming, parts, queueing, replacing, sync,
    },
    invitations::{accept, create, list, requests, upkeep},
    known,
    shares::{bundles, values},
};

/// Those that the SDK calls.
pub fn for_sdk(api: Api) -> Api {
    share_routes(invitation_routes(account_routes(api)))
}

/// Those that other programs call, and that so ask for no version.
pub fn for_anyone(api: Api) -> Api {
    api.get("/jwks.json", membership_tokens::published_keys, "Read the keys that sign membership tokens").get(
        "/membership",
        membership_check::check,
        "Ask whether a membership token still holds",
    )
}

fn account_routes(api: Api) -> Api {
    api.post("/accounts", lifecycle::create, "Create an account")
        .get("/accounts", lifecycle::list, "List one's accounts")
        .post("/missing", missing::find, "Ask what a device holds that this server lacks")
        .get("/me/events", feed::subscribe, "Hear of changes to all one's accounts")
        .put("/accounts/{id}/name", naming::rename, "Rename an account")
        .get("/accounts/{id}/sync", sync::page, "Read entries and commits")
        .post("/accounts/{id}/entries", entries::append, "Append a log entry")
        .post(
            "/accounts/{id}/owner",
            entries::change_owner,
            "Hand it over or take it over, from a fresh sign-in",
        )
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
        .get("/me/approvals", approvals::list, "Count the requests that one may answer")
        .post("/invitations/preview", accept::preview, "Preview an invitation")
        .post("/invitations/check", accept::check, "Ask whether accepting would be refused")
        .post("/invitations/accept", accept::accept, "Accept an invitation")
}

fn share_routes(api: Api) -> Api {
    api.post("/bundles", bundles::create, "Put invitations under one token, or into someone's inbox")
        .post("/bundles/take", bundles::take, "Take all the invitations under a token")
        .delete("/bundles/{id}", bundles::end, "Withdraw or decline them")
        .get("/me/invitations", bundles::inbox, "List one's inbox")
        .get("/me/people", known::list, "List those who share an account with one")
        .get("/me/people/{id}", known::show, "Read the keys and seats of one of them")
        .post("/accounts/{id}/shares", values::create, "Share a value")
        .get("/accounts/{id}/shares", values::list, "List shares")
        .delete("/accounts/{id}/shares/{share}", values::revoke, "Revoke a share")
        .post("/shares/preview", values::preview, "Read a share's cover")
        .post("/shares/open", values::open, "Open a share")
}
