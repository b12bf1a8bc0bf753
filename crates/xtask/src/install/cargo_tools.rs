//! Rust tools. Those that cargo installs go into the cache, so the user's own versions stay as they are.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};
use toml::Table;

use crate::command::{Run, find};
use crate::stamp::lock;
use crate::workspace::Workspace;

/// The generator works only with the very version of the crate that the module was compiled with.
pub fn wasm_bindgen(workspace: &Workspace) -> Result<PathBuf> {
    let lock_file: Table = fs::read_to_string(workspace.path("Cargo.lock"))?.parse()?;
    let packages = lock_file.get("package").and_then(|list| list.as_array()).into_iter().flatten();
    let version = packages
        .filter(|package| package.get("name").and_then(|name| name.as_str()) == Some("wasm-bindgen"))
        .find_map(|package| package.get("version")?.as_str())
        .context("Cargo.lock does not hold wasm-bindgen")?;
    ensure(workspace, "wasm-bindgen-cli", "wasm-bindgen", version)
}

pub fn wasm_pack(workspace: &Workspace) -> Result<PathBuf> {
    ensure(workspace, "wasm-pack", "wasm-pack", "0.15.1")
}

pub fn geckodriver(workspace: &Workspace) -> Result<PathBuf> {
    ensure(workspace, "geckodriver", "geckodriver", "0.37.1")
}

/// A cargo subcommand that a minimal installation of Rust leaves out.
pub fn rust_component(workspace: &Workspace, subcommand: &str, component: &str) -> Result<()> {
    if workspace.cargo(subcommand).arg("--version").probe().is_some() {
        return Ok(());
    }
    eprintln!("xtask: installing {component} with rustup");
    workspace.command("rustup").args(["component", "add", component]).run_aside()
}

fn ensure(workspace: &Workspace, package: &str, program: &str, version: &str) -> Result<PathBuf> {
    let root = workspace.cache.join("tools");
    let cached = root.join("bin").join(program);
    let _lock = lock(&root.join(format!("{package}.lock")))?;
    let has_version = |file: &PathBuf| {
        let answer = Command::new(file).arg("--version").probe().unwrap_or_default();
        answer.split_whitespace().nth(1) == Some(version)
    };
    if let Some(file) = [cached.clone()].into_iter().chain(find(&[program])).find(has_version) {
        return Ok(file);
    }

    eprintln!("xtask: installing {package} {version} into {} (compiles for a few minutes)", root.display());
    let install = |flags: &[&str]| {
        let mut cargo = workspace.command("cargo");
        cargo.args(["install", "--force", package, "--version", version, "--root"]).arg(&root).args(flags);
        // Each tool runs for a second or two, so compiling it quickly matters more than its own speed.
        cargo.env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0").env_remove("CARGO_TARGET_DIR").run_aside()
    };
    // The newest release of a dependency may need a newer Rust, but a mirror may lack the one in the tool's lock file.
    if install(&["--locked"]).is_err() {
        eprintln!("xtask: trying {package} again, with the newest versions of its dependencies");
        install(&[])?;
    }
    Ok(cached)
}
