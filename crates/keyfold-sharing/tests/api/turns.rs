//! Who gets a place in line. The turns themselves are tested beside their code, and through the SDK.

use futures_util::future::join_all;
use keyfold_platform::{
    clock::{self, HOUR},
    sql,
};
use keyfold_protocol::wire::InvitationDraft;
use serde_json::json;

use crate::device::{household, link};

#[tokio::test]
async fn the_holders_of_one_link_get_no_more_places_than_one_member() {
    let (app, mut ann) = household("").await;
    let invite = ann.invite(InvitationDraft { max_uses: 10, ..link() }).await;
    let names = ["Bob", "Cat", "Dan", "Eve", "Fay"];
    let people = join_all(names.map(|name| app.person(name))).await;
    // A turn that a slow machine cannot outwait.
    let place = json!({ "identity": ann.id, "sign_in": ann.id, "rank": "Ordinary", "length": HOUR });
    let turns = json!({ "line": [place], "since": clock::now(), "debts": [] });
    app.run(sql!("UPDATE accounts SET turns = $1", turns.to_string())).await;

    for answer in join_all(people.iter().map(|person| person.accept(&invite))).await {
        answer.refused_for("conflict", "turn");
    }
    let with_places = |count: usize| format!("accounts WHERE turns LIKE '{}%'", "%sign_in".repeat(count));
    assert_eq!((app.count(&with_places(1 + 4)).await, app.count(&with_places(1 + 5)).await), (1, 0));
}
