//! Reading the two chains.

use crate::device::{Device, household, link};

#[tokio::test]
async fn long_chains_come_in_pages_with_the_log_first() {
    let (_app, mut ann) = household("--max-sync-items 2").await;
    for text in ["a", "b", "c", "d"] {
        ann.write(text).await;
        ann.invite(link()).await;
    }
    let size = async |query| {
        let page = ann.page(query).await;
        (page.entries.len(), page.meta.commit_count)
    };
    assert_eq!(size("log=0&commits=0").await, (2, 0));
    assert_eq!(size("log=3&commits=0").await, (2, 2));
    assert_eq!(size("log=5&commits=3").await, (0, 1));
    assert_eq!(size("log=4").await, (1, 0));
    assert_eq!(Device::open(&ann.person, ann.id).await.texts, ["a", "b", "c", "d"]);
}

#[tokio::test]
async fn a_page_ends_at_four_mebibytes_but_holds_one_commit_at_least() {
    let (_app, mut ann) = household("--max-commit-bytes 5000000").await;
    ann.write("small").await;
    ann.write("smaller").await;
    // The server does not decrypt, so the test need not encrypt.
    let body = keyfold_protocol::Body::bytes(crate::person::now(), &vec![1; 4_500_000]);
    let header = crate::device::resigned(ann.author(), &ann.commit(""), |header| {
        (header.body_len, header.body_hash) = (body.len() as u32, keyfold_protocol::Id::digest(&body));
    });
    ann.raw("POST", "/commits", &[&header[..keyfold_protocol::HEADER_LEN], &body].concat()).await.ok();

    assert_eq!(ann.page("log=1&commits=0").await.meta.commit_count, 2);
    assert!(ann.page("log=1&commits=2").await.bodies == body);
}

#[tokio::test]
async fn keys_come_with_entries_or_on_request() {
    let (_app, ann) = household("").await;
    for (query, has_keys) in [("log=0", true), ("log=1", false), ("log=1&keys=true", true)] {
        let meta = ann.page(query).await.meta;
        assert_eq!((meta.name.is_some(), meta.grants.len()), (has_keys, usize::from(has_keys)), "{query}");
    }
}

#[tokio::test]
async fn a_device_that_is_ahead_gets_the_heads_and_no_base() {
    let (_app, mut ann) = household("").await;
    ann.write("only").await;
    for query in ["log=2&commits=2", "log=4294967295&commits=9007199254740991"] {
        let page = ann.page(query).await;
        assert_eq!((page.meta.log_base, page.meta.commit_base), (None, None));
        assert_eq!((page.meta.heads.commit_seq, page.entries.len(), page.meta.commit_count), (1, 0, 0));
    }
    assert_eq!(ann.page("log=1&commits=9007199254740991").await.meta.commit_count, 0);
    ann.get("/sync?commits=9007199254740992").await.refused_for("invalid_request", "commits");
    ann.get("/sync?log=-1").await.refused_for("invalid_request", "log");
}
