//! A client of another version gets one answer, and changes nothing.

use keyfold_protocol::wire::API_VERSION;
use serde_json::Value;

use crate::device::household;

/// What other programs than the SDK call, beside the routes under `/admin`.
const OPEN: [&str; 4] = ["/config", "/jwks.json", "/membership", "/sso/callback/{provider}"];

#[tokio::test]
async fn every_route_of_the_sdks_refuses_another_version() {
    let (app, mut ann) = household("").await;
    let document: Value = app.get("/openapi.json").await.json();
    let commit = ann.commit("from an old app");
    for (version, blamed) in [
        (None, "app is too old"),
        (Some(API_VERSION - 1), "app is too old"),
        (Some(API_VERSION + 1), "server is too old"),
    ] {
        let mut old = ann.person.signed_in(ann.person.token.clone());
        old.version = version;
        old.get(&format!("/accounts/{}/events", ann.id)).await.refused_for("unsupported_version", blamed);
        for (path, methods) in document["paths"].as_object().unwrap() {
            for (method, operation) in methods.as_object().unwrap() {
                let filled = path.replace("{id}", &ann.id.to_string()).replace(['{', '}'], "");
                let answer = old.raw(&method.to_uppercase(), &filled, &commit).await;
                let is_documented = operation["parameters"].to_string().contains("parameters/Version");
                assert_eq!(
                    is_documented,
                    !OPEN.contains(&path.as_str()) && !path.starts_with("/admin/"),
                    "{path}"
                );
                if is_documented {
                    answer.refused_for("unsupported_version", blamed);
                } else {
                    assert_ne!(answer.outcome(), "unsupported_version", "{path}");
                }
            }
        }
    }
    assert_eq!(app.count("commits").await, 0);
    ann.raw("POST", "/commits", &commit).await.ok();
    ann.sync().await;
    assert_eq!(ann.texts, ["from an old app"]);
}
