//! The OpenAPI document, and what is not in it.

use std::{env, fs};

use serde_json::Value;

use crate::app::TestApp;

const SNAPSHOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/api/openapi.json");

#[tokio::test]
async fn the_document_is_its_snapshot() {
    let served: Value = TestApp::start().await.get("/openapi.json").await.json();
    if env::var_os("KEYFOLD_UPDATE_SNAPSHOT").is_some() {
        fs::write(SNAPSHOT, format!("{served:#}\n")).unwrap();
    }
    let snapshot: Value = serde_json::from_slice(&fs::read(SNAPSHOT).unwrap()).unwrap();
    assert!(served == snapshot, "the API changed; if that is meant, run this with KEYFOLD_UPDATE_SNAPSHOT=1");

    for reference in served.to_string().split("\"$ref\":\"#").skip(1) {
        let pointer = reference.split('"').next().unwrap();
        assert!(served.pointer(pointer).is_some(), "{pointer} is not defined");
    }
}

#[tokio::test]
async fn an_unknown_route_or_method_gets_a_problem() {
    let app = TestApp::start().await;
    app.get("/nothing").await.refused("not_found");
    assert_eq!(app.get("/invitations/preview").await.problem().status, 405);
}
