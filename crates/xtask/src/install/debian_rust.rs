//! A wasm toolchain for machines that reach Debian's packages but not rustup's downloads.
//!
//! Debian has a recent compiler (`rustc-web`) and the source of its standard library, though no wasm32
//! build of that library. This unpacks the former into the cache and compiles the latter beside it.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};

use super::system::{apt_install, apt_update};
use crate::command::Run;
use crate::outputs::{empty_folder, files_under};
use crate::stamp::lock;
use crate::workspace::Workspace;

pub const TARGET: &str = "wasm32-unknown-unknown";
const PACKAGES: [&str; 4] = ["rustc-web", "rust-web-clippy", "rust-web-src", "libstd-rust-web-dev"];
const READY: &str = "ready";

pub struct DebianRust {
    sysroot: PathBuf,
    /// The folder of the compiler's shared libraries.
    libraries: PathBuf,
}

impl DebianRust {
    pub fn installed(workspace: &Workspace) -> Result<Option<Self>> {
        folder(workspace).join(READY).exists().then(|| Self::unpacked(workspace)).transpose()
    }

    pub fn install(workspace: &Workspace) -> Result<Self> {
        let _lock = lock(&workspace.cache.join("wasm-toolchain.lock"))?;
        if let Some(rust) = Self::installed(workspace)? {
            return Ok(rust);
        }
        apt_update()?;
        let runtime = dependency_of("libstd-rust-web-dev", "libstd-rust-web-")?;
        apt_install(&[&dependency_of(&runtime, "libllvm")?])?;

        let root = empty_folder(folder(workspace))?;
        eprintln!("xtask: installing Debian's Rust, for wasm only, into {}", root.display());
        // Unpacked rather than installed, because these packages conflict with the user's Rust.
        let downloads = empty_folder(root.join("downloads"))?;
        let mut download = Command::new("apt-get");
        download.args(["download", "-qq", &runtime]).args(PACKAGES).current_dir(&downloads).run_aside()?;
        for package in files_under(&downloads)? {
            Command::new("dpkg").arg("--extract").arg(package).arg(&root).run()?;
        }
        fs::remove_dir_all(downloads)?;

        let rust = Self::unpacked(workspace)?;
        rust.borrow_linker(workspace)?;
        rust.build_standard_library(workspace)?;
        fs::write(root.join(READY), "")?;
        Ok(rust)
    }

    pub fn bin(&self) -> PathBuf {
        self.sysroot.join("bin")
    }

    /// Makes the cargo that `command` runs use this compiler.
    pub fn select(&self, command: &mut Command) {
        command.env("RUSTC", self.bin().join("rustc")).env("RUSTDOC", self.bin().join("rustdoc"));
        command.env("LD_LIBRARY_PATH", &self.libraries);
    }

    fn unpacked(workspace: &Workspace) -> Result<Self> {
        let sysroot = folder(workspace).join("usr");
        let mut folders = fs::read_dir(sysroot.join("lib"))?.flatten().map(|entry| entry.path());
        let libraries = folders.find(|folder| folder.to_string_lossy().ends_with("-linux-gnu"));
        Ok(Self { sysroot, libraries: libraries.context("Debian's compiler came without its libraries")? })
    }

    /// The user's own Rust has a linker for wasm even when it lacks the target.
    fn borrow_linker(&self, workspace: &Workspace) -> Result<()> {
        let ask = |what| workspace.command("rustc").args(["--print", what]).read();
        let linker = format!("lib/rustlib/{}/bin/rust-lld", ask("host-tuple")?.trim());
        let (own, link) = (PathBuf::from(ask("sysroot")?.trim()).join(&linker), self.sysroot.join(&linker));
        fs::create_dir_all(link.with_file_name(""))?;
        Command::new("ln").arg("-sf").arg(own).arg(link).run()
    }

    /// Has cargo build the library for an empty crate, and keeps the result where rustc looks for it.
    fn build_standard_library(&self, workspace: &Workspace) -> Result<()> {
        let scratch = empty_folder(folder(workspace).join("scratch"))?;
        let manifest = "package = { name = 'scratch', edition = '2024' }\nlib.path = 'lib.rs'\n[workspace]\n";
        fs::write(scratch.join("Cargo.toml"), manifest)?;
        fs::write(scratch.join("lib.rs"), "")?;

        let mut cargo = workspace.cargo("build --release -Zbuild-std=std,panic_abort,test --target");
        self.select(cargo.arg(TARGET).current_dir(&scratch).env("CARGO_TARGET_DIR", &scratch));
        // As Rust's own releases are built: ready for LTO, and with the library's internals out of reach.
        cargo.env("CARGO_ENCODED_RUSTFLAGS", "-Cembed-bitcode=yes\x1f-Zforce-unstable-if-unmarked");
        cargo.env("RUSTC_BOOTSTRAP", "1").run_aside()?;

        let destination = empty_folder(self.sysroot.join("lib/rustlib").join(TARGET).join("lib"))?;
        for entry in fs::read_dir(scratch.join(TARGET).join("release/deps"))? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            if (name.ends_with(".rlib") || name.ends_with(".rmeta")) && !name.starts_with("libscratch-") {
                fs::rename(entry.path(), destination.join(name))?;
            }
        }
        Ok(fs::remove_dir_all(scratch)?)
    }
}

fn folder(workspace: &Workspace) -> PathBuf {
    workspace.cache.join("wasm-toolchain")
}

/// The dependency of `package` whose name starts with `prefix` and goes on with a version.
fn dependency_of(package: &str, prefix: &str) -> Result<String> {
    let listing = Command::new("apt-cache").args(["depends", package]).read()?;
    let mut names = listing.lines().filter_map(|line| line.trim().strip_prefix("Depends: "));
    let name = names.find(|name| name.starts_with(prefix));
    Ok(name.with_context(|| format!("apt knows no `{package}` that depends on `{prefix}…`"))?.to_owned())
}
