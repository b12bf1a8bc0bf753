//! Signing up with an invitation in hand.

use keyfold_protocol::{Id, wire::SignUp};

use crate::device::{bound_to, expired, household};

#[tokio::test]
async fn a_wrong_address_or_a_dead_code_is_reported_before_a_user_is_made() {
    let (app, mut ann) = household("").await;
    let (late, for_bob) = (ann.invite(expired()).await, ann.invite(bound_to("bob@example.com")).await);
    let (_, form) = app.sign_up_form("Cat", "cat@example.com").await;
    for (lookup, code) in [
        (Id::default().0.to_vec().into(), "invite_not_found"),
        (late.lookup().lookup, "invite_expired"),
        (for_bob.lookup().lookup, "invite_email_mismatch"),
    ] {
        app.post("/users", &SignUp { invitation: Some(lookup), ..form.clone() }).await.refused(code);
    }
    assert_eq!(app.count("users").await, 1);
}
