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

struct Asset {
    path: &'static str,
    bytes: &'static [u8],
    gzip: Option<&'static [u8]>,
    brotli: Option<&'static [u8]>,
}

static ASSETS: &[Asset] = include!(concat!(env!("OUT_DIR"), "/assets.rs"));

/// The app's pages, made to work under the public path, and its files.
#[derive(Clone)]
pub struct Pages {
    /// By their path without `.html`.
    pages: Arc<HashMap<&'static str, Bytes>>,
}

impl Pages {
    pub fn new(public_path: &str) -> Self {
        let base = format!("<base href=\"{public_path}/\">");
        let pages = ASSETS.iter().filter_map(|asset| {
            let name = asset.path.strip_suffix(".html")?;
            Some((name, String::from_utf8_lossy(asset.bytes).replacen("<base href=\"/\">", &base, 1).into()))
        });
        Self { pages: Arc::new(pages.collect()) }
    }

    /// The file or page at this path, or else the index page, which routes in the browser.
    pub fn get(&self, path: &str, headers: &HeaderMap) -> Response {
        let path = path.trim_start_matches('/');
        // These names hold a hash of their contents.
        let immutable = path.starts_with("assets/");
        let Some(asset) = ASSETS.iter().find(|asset| asset.path == path && !path.ends_with(".html")) else {
            return match self.pages.get(path).or_else(|| self.pages.get("index")) {
                _ if immutable => (StatusCode::NOT_FOUND, "There is no such file.").into_response(),
                Some(page) => {
                    ([(CONTENT_TYPE, media_type("html")), (CACHE_CONTROL, "no-cache")], page.clone())
                        .into_response()
                }
                None => (StatusCode::NOT_FOUND, "This server was built without its app.").into_response(),
            };
        };
        let accepted = headers.get(ACCEPT_ENCODING).and_then(|value| value.to_str().ok()).unwrap_or_default();
        let packed = [("br", asset.brotli), ("gzip", asset.gzip)]
            .into_iter()
            .find_map(|(coding, bytes)| Some((coding, bytes.filter(|_| accepts(accepted, coding))?)));
        (
            [
                (CONTENT_TYPE, media_type(path)),
                (CACHE_CONTROL, if immutable { "public, max-age=31536000, immutable" } else { "no-cache" }),
                (VARY, "accept-encoding"),
            ],
            AppendHeaders(packed.map(|(coding, _)| (CONTENT_ENCODING, coding))),
            packed.map_or(asset.bytes, |(_, bytes)| bytes),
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

fn media_type(path: &str) -> &'static str {
    match path.rsplit('.').next().unwrap_or_default() {
        "html" => "text/html; charset=utf-8",
        "js" | "mjs" => "text/javascript; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "txt" => "text/plain; charset=utf-8",
        "wasm" => "application/wasm",
        "json" | "map" => "application/json",
        "webmanifest" => "application/manifest+json",
        "svg" => "image/svg+xml",
        "png" => "image/png",
        "ico" => "image/x-icon",
        "woff2" => "font/woff2",
        _ => "application/octet-stream",
    }
}

#[test]
fn a_coding_with_no_weight_is_refused() {
    assert!(accepts("gzip, deflate, br;q=0.5", "br"));
    assert!(!accepts("gzip, br; q=0", "br"));
    assert!(!accepts("brotli", "br"));
}
