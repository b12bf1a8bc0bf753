//! Where things are: the checkout, its build folder and the per-user cache of tools.

use std::env;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::settings::WasmSettings;

/// Where this variable is set, the package's `prepare` script does nothing.
pub const SKIP_PREPARE: &str = "KEYFOLD_SKIP_PREPARE";

pub struct Workspace {
    pub root: PathBuf,
    /// Cargo's target folder.
    pub target: PathBuf,
    /// Tools that outlive a checkout.
    pub cache: PathBuf,
    pub wasm: WasmSettings,
}

impl Workspace {
    pub fn locate() -> Result<Self> {
        // Read at run time, so that a checkout still works after it has been moved.
        let manifest = folder_from("CARGO_MANIFEST_DIR").context("start this with `cargo xtask`")?;
        let root = manifest.ancestors().nth(2).context("xtask is not inside a checkout")?.to_owned();
        let target = match folder_from("CARGO_TARGET_DIR") {
            Some(folder) => std::path::absolute(folder)?,
            None => root.join("target"),
        };
        let cache = folder_from("XDG_CACHE_HOME")
            .or_else(|| Some(env::home_dir()?.join(".cache")))
            .context("there is no home folder to keep tools in; set XDG_CACHE_HOME")?
            .join("keyfold");
        let wasm = WasmSettings::read(&root.join("wasm-pack.toml"))?;
        Ok(Self { root, target, cache, wasm })
    }

    pub fn path(&self, relative: impl AsRef<Path>) -> PathBuf {
        self.root.join(relative)
    }

    /// A command that runs in the checkout's root.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.root);
        // `cargo run` describes xtask's own package in these. Some build scripts watch them, and would
        // run again whenever xtask and plain cargo took turns.
        for (name, _) in env::vars_os() {
            let text = name.to_string_lossy();
            if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
                command.env_remove(name);
            }
        }
        command
    }

    /// Cargo for the host, with the space-separated `arguments`.
    pub fn cargo(&self, arguments: &str) -> Command {
        let mut command = self.command("cargo");
        command.args(arguments.split(' ')).env("CARGO_TARGET_DIR", &self.target);
        command
    }

    /// Node, running a file of the checkout.
    pub fn node(&self, script: &str) -> Command {
        let mut command = self.command("node");
        command.arg(self.path(script));
        command
    }

    /// npm, with the space-separated `arguments`.
    pub fn npm(&self, arguments: &str) -> Command {
        let mut command = self.command("npm");
        command.args(arguments.split(' ')).env(SKIP_PREPARE, "1");
        command
    }

    /// A program that an npm package installed.
    pub fn npm_tool(&self, name: &str) -> Command {
        self.command(self.path("node_modules/.bin").join(name))
    }
}

fn folder_from(variable: &str) -> Option<PathBuf> {
    env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from)
}
