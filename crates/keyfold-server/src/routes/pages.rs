//! The embedded web app.

use std::{collections::HashMap, sync::Arc};

use axum::{
    body::Bytes,
    http::{
        HeaderMap, StatusCode,
        header::{ACCEPT_ENCODING, CACHE_CONTROL, CONTENT_ENCODING, CONTENT_TYPE, VARY},
    },
    response::{AppendHeaders, IntoResponse, Response},
};
use rust_embed::Embed;

/// The built app, with `.br` and `.gz` variants beside its files. The build script names the folder.
#[derive(Embed)]
#[folder = "$KEYFOLD_EMBEDDED_APP"]
struct Assets;

const HTML: &str = "text/html; charset=utf-8";

/// The app's pages, made to work under the public path, and its files.
#[derive(Clone)]
pub struct Pages {
    /// By their path without `.html`.
    pages: Arc<HashMap<String, Bytes>>,
}

impl Pages {
    pub fn new(public_path: &str) -> Self {
        let base = format!("<base href=\"{public_path}/\">");
        let pages = Assets::iter().filter_map(|path| {
            let (name, file) = (path.strip_suffix(".html")?.to_owned(), Assets::get(&path)?);
            Some((name, String::from_utf8_lossy(&file.data).replacen("<base href=\"/\">", &base, 1).into()))
        });
        Self { pages: Arc::new(pages.collect()) }
    }

    /// The file or page at this path, or else the index page, which routes in the browser.
    pub fn get(&self, path: &str, headers: &HeaderMap) -> Response {
        let path = path.trim_start_matches('/');
        // These names hold a hash of their contents.
        let immutable = path.starts_with("assets/");
        let Some(asset) = Assets::get(path).filter(|_| !path.ends_with(".html")) else {
            return match self.pages.get(path).or_else(|| self.pages.get("index")) {
                _ if immutable => (StatusCode::NOT_FOUND, "There is no such file.").into_response(),
                Some(page) => {
                    ([(CONTENT_TYPE, HTML), (CACHE_CONTROL, "no-cache")], page.clone()).into_response()
                }
                None => (StatusCode::NOT_FOUND, "This server was built without its app.").into_response(),
            };
        };
        let accepted = headers.get(ACCEPT_ENCODING).and_then(|value| value.to_str().ok()).unwrap_or_default();
        let packed = [("br", "br"), ("gzip", "gz")]
            .into_iter()
            .filter(|(coding, _)| accepts(accepted, coding))
            .find_map(|(coding, suffix)| Some((coding, Assets::get(&format!("{path}.{suffix}"))?)));
        let media_type = match asset.metadata.mimetype() {
            text if text.starts_with("text/") => format!("{text}; charset=utf-8"),
            other => other.to_owned(),
        };
        (
            [(CONTENT_TYPE, media_type)],
            [
                (CACHE_CONTROL, if immutable { "public, max-age=31536000, immutable" } else { "no-cache" }),
                (VARY, "accept-encoding"),
            ],
            AppendHeaders(packed.as_ref().map(|(coding, _)| (CONTENT_ENCODING, *coding))),
            packed.map_or(asset, |(_, variant)| variant).data,
        )
            .into_response()
    }
}

fn accepts(header: &str, coding: &str) -> bool {
    header.split(',').any(|item| {
        let (name, weight) = item.split_once(';').unwrap_or((item, ""));
        let weight = weight.trim().strip_prefix("q=").and_then(|weight| weight.parse::<f32>().ok());
        name.trim().eq_ignore_ascii_case(coding) && weight != Some(0.0)
    })
}

#[test]
fn a_coding_with_no_weight_is_refused() {
    assert!(accepts("gzip, deflate, br;q=0.5", "br"));
    assert!(!accepts("gzip, br; q=0", "br"));
    assert!(!accepts("brotli", "br"));
}
