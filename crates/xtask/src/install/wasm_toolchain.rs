//! A Rust that can compile for WebAssembly: the user's own where possible, else one made from Debian's.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use super::debian_rust::{DebianRust, TARGET};
use crate::command::{Run, path_with};
use crate::workspace::Workspace;

pub struct WasmToolchain<'a> {
    workspace: &'a Workspace,
    fallback: Option<DebianRust>,
    aliases: Vec<String>,
}

impl<'a> WasmToolchain<'a> {
    pub fn ensure(workspace: &'a Workspace) -> Result<Self> {
        Ok(Self { workspace, fallback: Self::fallback(workspace)?, aliases: path_aliases(workspace)? })
    }

    /// None where the user's own Rust has the target, or can be given it.
    fn fallback(workspace: &Workspace) -> Result<Option<DebianRust>> {
        let libraries =
            workspace.command("rustc").args(["--print", "target-libdir", "--target", TARGET]).read()?;
        if Path::new(libraries.trim()).is_dir() {
            return Ok(None);
        }
        // Its presence shows that rustup has failed here before.
        if let Some(installed) = DebianRust::installed(workspace)? {
            return Ok(Some(installed));
        }
        eprintln!("xtask: installing Rust's {TARGET} target with rustup");
        let Err(error) = workspace.command("rustup").args(["target", "add", TARGET]).run_aside() else {
            return Ok(None);
        };
        eprintln!("xtask: {error:#}; trying Debian's packages");
        let fallback = DebianRust::install(workspace).with_context(|| {
            format!("Rust's {TARGET} target is missing; add it in the way that Rust itself was installed")
        })?;
        Ok(Some(fallback))
    }

    /// `cargo <subcommand>` for the wasm crates and target.
    pub fn cargo(&self, subcommand: &str) -> Command {
        let mut command = match &self.fallback {
            // Clippy must come from the same release as the compiler.
            Some(rust) if subcommand == "clippy" => self.command(&rust.bin().join("cargo-clippy")),
            _ => self.command(Path::new("cargo")),
        };
        command.args([subcommand, "--target", TARGET]);
        command.args(self.workspace.wasm.packages().into_iter().flat_map(|package| ["--package", package]));
        command
    }

    /// A program that calls cargo itself, and that should find `tools` on its `PATH`.
    pub fn driver(&self, program: &Path, tools: &[&Path]) -> Result<Command> {
        let tools = tools.iter().filter_map(|tool| tool.parent().map(Path::to_owned));
        let mut command = self.command(program);
        command.env("PATH", path_with(self.fallback.iter().map(DebianRust::bin).chain(tools))?);
        Ok(command)
    }

    /// Where cargo leaves what it builds in this profile.
    pub fn artefacts(&self, profile: &str) -> PathBuf {
        self.target_folder().join(TARGET).join(profile)
    }

    /// Apart from the host's, since the compiler may be another and neither should wait for the other.
    fn target_folder(&self) -> PathBuf {
        self.workspace.target.join("wasm")
    }

    fn rust_flags(&self) -> Vec<String> {
        let mut flags = vec![format!("-Ctarget-feature={}", self.workspace.wasm.target_features.join(","))];
        flags.extend(self.aliases.iter().map(|alias| format!("--remap-path-prefix={alias}")));
        flags
    }

    fn command(&self, program: &Path) -> Command {
        let mut command = self.workspace.command(program);
        command
            .env("CARGO_TARGET_DIR", self.target_folder())
            .env("CARGO_ENCODED_RUSTFLAGS", self.rust_flags().join("\x1f"));
        if let Some(rust) = &self.fallback {
            rust.select(&mut command);
        }
        command
    }
}

/// `folder=alias` for each folder of sources whose place differs between machines; a later one wins. Panic locations
/// hold these paths.
fn path_aliases(workspace: &Workspace) -> Result<Vec<String>> {
    let home = env::home_dir().map(|home| format!("{}=~", home.display()));
    let cargo = env::var("CARGO_HOME").ok().and_then(|folder| std::path::absolute(folder).ok());
    let cargo = cargo.map(|folder| format!("{}=~/.cargo", folder.display()));
    // Where rustup's `rust-src` is installed, rustc names that copy instead of the release's own path.
    let sysroot = workspace.command("rustc").args(["--print", "sysroot"]).read()?;
    let version = workspace.command("rustc").arg("-vV").read()?;
    let commit = version.lines().find_map(|line| line.strip_prefix("commit-hash: "));
    let library = commit.map(|commit| format!("{}/lib/rustlib/src/rust=/rustc/{commit}", sysroot.trim()));
    Ok([home, cargo, library].into_iter().flatten().collect())
}
