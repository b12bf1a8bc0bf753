//! A Rust that can compile for WebAssembly: the user's own where possible, else one made from Debian's.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use super::debian_rust::DebianRust;
use crate::command::{Run, path_with};
use crate::workspace::Workspace;

pub const TARGET: &str = "wasm32-unknown-unknown";

/// A panic in the module is a trap whose text nobody sees. A standard library built without that text
/// takes a tenth off the download, but Rust offers this only through unstable flags.
const LEAN_RUSTC: [&str; 3] = ["-Zunstable-options", "-Cpanic=immediate-abort", "-Zlocation-detail=none"];
const LEAN_CARGO: [&str; 2] = ["-Zbuild-std=std,panic_abort", "-Zbuild-std-features=optimize_for_size"];

pub struct WasmToolchain<'a> {
    workspace: &'a Workspace,
    fallback: Option<DebianRust>,
}

impl<'a> WasmToolchain<'a> {
    pub fn ensure(workspace: &'a Workspace) -> Result<Self> {
        let libraries =
            workspace.command("rustc").args(["--print", "target-libdir", "--target", TARGET]).read()?;
        if Path::new(libraries.trim()).is_dir() {
            return Ok(Self { workspace, fallback: None });
        }
        // Its presence shows that rustup has failed here before.
        if let Some(installed) = DebianRust::installed(workspace)? {
            return Ok(Self { workspace, fallback: Some(installed) });
        }
        eprintln!("xtask: installing Rust's {TARGET} target with rustup");
        let Err(error) = workspace.command("rustup").args(["target", "add", TARGET]).run_aside() else {
            return Ok(Self { workspace, fallback: None });
        };
        eprintln!("xtask: {error:#}; trying Debian's packages");
        let fallback = DebianRust::install(workspace).with_context(|| {
            format!("Rust's {TARGET} target is missing; add it in the way that Rust itself was installed")
        })?;
        Ok(Self { workspace, fallback: Some(fallback) })
    }

    /// `cargo <subcommand>` for the wasm crate and target.
    pub fn cargo(&self, subcommand: &str) -> Command {
        let mut command = match &self.fallback {
            // Clippy must come from the same release as the compiler.
            Some(rust) if subcommand == "clippy" => self.command(&rust.bin().join("cargo-clippy")),
            _ => self.command(Path::new("cargo")),
        };
        command.args([subcommand, "--package", &self.workspace.wasm.package, "--target", TARGET]);
        command
    }

    /// Builds with the lean standard library; or, where this Rust cannot make that, with the ordinary one.
    pub fn build_lean(&self, profile: &str) -> Result<()> {
        let lean = |package: &str| {
            let mut cargo = self.command(Path::new("cargo"));
            cargo.args(["build", "--package", package, "--target", TARGET, "--profile", profile]);
            let flags = [self.rust_flags(), LEAN_RUSTC.map(str::to_owned).to_vec()].concat().join("\x1f");
            cargo.args(LEAN_CARGO).env("RUSTC_BOOTSTRAP", "1").env("CARGO_ENCODED_RUSTFLAGS", flags).run()
        };
        if self.fallback.is_none() {
            self.add_library_source()?;
        }
        let built = lean(&self.workspace.wasm.package);
        // If a crate with no code to speak of builds, the fault is in ours.
        if built.is_ok() || lean("cfg-if").is_ok() {
            return built;
        }
        eprintln!("xtask: warning: cannot rebuild Rust's standard library; the wasm module will be larger");
        self.cargo("build").args(["--profile", profile]).run()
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

    fn add_library_source(&self) -> Result<()> {
        let sysroot = self.workspace.command("rustc").args(["--print", "sysroot"]).read()?;
        if !Path::new(sysroot.trim()).join("lib/rustlib/src/rust/library").is_dir() {
            eprintln!("xtask: installing rust-src with rustup");
            if let Err(error) =
                self.workspace.command("rustup").args(["component", "add", "rust-src"]).run_aside()
            {
                eprintln!("xtask: warning: {error:#}");
            }
        }
        Ok(())
    }

    fn rust_flags(&self) -> Vec<String> {
        let mut flags = vec![format!("-Ctarget-feature={}", self.workspace.wasm.target_features.join(","))];
        // Panic locations would otherwise carry the builder's home folder to every user.
        if let Some(home) = std::env::home_dir() {
            flags.push(format!("--remap-path-prefix={}=~", home.display()));
        }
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
