//! Finds or builds the web app, which `routes/pages.rs` embeds.
//!
//! `KEYFOLD_APP_DIR` names a folder that holds the built app; an empty one gives a server without pages.
//! Where it is unset, as under `cargo install --git`, the app is built here, by xtask.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// What xtask needs of the repository to build the app.
const SOURCES: [&str; 11] = [
    ".cargo",
    ".npmrc",
    "Cargo.lock",
    "Cargo.toml",
    "LICENSE-MIT",
    "crates",
    "package-lock.json",
    "package.json",
    "tsconfig.base.json",
    "wasm-pack.toml",
    "web",
];

fn main() -> Result<()> {
    println!("cargo::rerun-if-env-changed=KEYFOLD_APP_DIR");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let app = match env::var_os("KEYFOLD_APP_DIR") {
        Some(folder) => {
            let folder = PathBuf::from(folder);
            // Cargo would rebuild every time for a path that does not exist.
            fs::create_dir_all(&folder)?;
            println!("cargo::rerun-if-changed={}", folder.display());
            folder
        }
        None => build_app(&out.join("checkout"))?,
    };

    println!("cargo::rustc-env=KEYFOLD_EMBEDDED_APP={}", std::path::absolute(app)?.display());
    Ok(())
}

/// Builds in a copy, because a build script may write only to its own folder.
fn build_app(checkout: &Path) -> Result<PathBuf> {
    let repository = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("../..");
    if !repository.join("web/app").is_dir() {
        return Err("the web app's source is not here: set KEYFOLD_APP_DIR to a built copy of it".into());
    }
    fs::create_dir_all(checkout.join("tests"))?;
    for name in SOURCES.into_iter().chain(["tests/package.json"]) {
        copy_tree(&repository.join(name), &checkout.join(name))?;
    }

    let mut xtask = Command::new(env::var("CARGO")?);
    xtask.args(["xtask", "app", "--release"]).current_dir(checkout).stdout(io::stderr());
    // The outer build holds the lock on its target folder, and its flags are meant for the server.
    xtask.env("CARGO_TARGET_DIR", checkout.join("target"));
    for name in ["CARGO_BUILD_TARGET", "CARGO_ENCODED_RUSTFLAGS", "RUSTC_WORKSPACE_WRAPPER", "RUSTFLAGS"] {
        xtask.env_remove(name);
    }
    if !xtask.status()?.success() {
        return Err("the web app could not be built; the lines above say why".into());
    }
    Ok(checkout.join("web/app/dist"))
}

fn copy_tree(from: &Path, to: &Path) -> Result<()> {
    if !from.is_dir() {
        fs::copy(from, to).map_err(|error| format!("cannot copy {}: {error}", from.display()))?;
        return Ok(());
    }
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let name = entry?.file_name();
        if name != "node_modules" && name != "target" {
            copy_tree(&from.join(&name), &to.join(&name))?;
        }
    }
    Ok(())
}
