//! The build, in order: wasm modules and wire types, SDK, app, server.

use std::fs;
use std::panic::resume_unwind;
use std::path::{Path, PathBuf};
use std::thread;

use anyhow::Result;

use crate::command::Run;
use crate::install::{self, NpmScope, WasmToolchain};
use crate::outputs::{empty_folder, mirror, publish};
use crate::stamp::Stamp;
use crate::workspace::Workspace;

const SDK_DIST: &str = "web/sdk/dist";
const APP_DIST: &str = "web/app/dist";

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Quick,
    Release,
}

pub struct Builder<'a> {
    workspace: &'a Workspace,
    wasm_mode: Mode,
}

impl<'a> Builder<'a> {
    pub fn new(workspace: &'a Workspace, wasm_mode: Mode) -> Self {
        Self { workspace, wasm_mode }
    }

    pub fn sdk(&self) -> Result<()> {
        self.wasm()?;
        self.types()?;
        self.bundle_sdk()
    }

    pub fn app(&self) -> Result<()> {
        self.sdk()?;
        self.bundle_app()
    }

    /// Returns the binary, which embeds the app as last built.
    pub fn server(&self, mode: Mode) -> Result<PathBuf> {
        let (build, folder) = match mode {
            Mode::Release => ("build --package keyfold-server --release", "release"),
            // With the whole workspace's features, so that it shares its dependencies with the tests.
            Mode::Quick => ("build --workspace --bin keyfold", "debug"),
        };
        self.workspace.cargo(build).run()?;
        Ok(self.workspace.target.join(folder).join("keyfold"))
    }

    pub fn wasm(&self) -> Result<()> {
        let (workspace, settings) = (self.workspace, &self.workspace.wasm);
        let names = settings.packages().map(|package| package.replace('-', "_"));
        let inputs = [
            "Cargo.lock",
            "Cargo.toml",
            "wasm-pack.toml",
            "package-lock.json",
            "crates/xtask/examples",
            "crates/xtask/src/build.rs",
            "crates/xtask/src/install/wasm_toolchain.rs",
            "crates/keyfold-protocol/Cargo.toml",
            "crates/keyfold-protocol/src",
            "crates/keyfold-ciphers",
            "crates/keyfold-crypto/Cargo.toml",
            "crates/keyfold-crypto/src",
            "crates/keyfold-preview",
            "crates/keyfold-wasm/Cargo.toml",
            "crates/keyfold-wasm/src",
        ];
        let release = self.wasm_mode == Mode::Release;
        let profile = if release { "wasm" } else { "wasm-quick" };
        let rustc = workspace.command("rustc").arg("--version").read()?;
        // A release build serves for a quick one too.
        let variants = [profile, "wasm"].map(|profile| format!("{profile} {}", rustc.trim()));
        self.step("wasm", &[&variants[0], &variants[1]], &inputs, &settings.out_dir, publish, |staged| {
            // Downloading and linking each leave a core idle, which the other can use.
            let (modules, generators) = both(|| self.compile_wasm(profile), || self.generators())?;
            if release {
                install::npm_packages(workspace, NpmScope::Build)?;
            }
            let finish = |name: &String| {
                let mut bindgen = workspace.command(generators.join("bindgen"));
                bindgen.arg(modules.join(format!("{name}.wasm"))).arg(staged);
                bindgen.arg(if release { "release" } else { "quick" }).run()?;
                if release {
                    let module = staged.join(format!("{name}_bg.wasm"));
                    let mut optimise = workspace.npm_tool("wasm-opt");
                    optimise.args(&settings.optimiser_flags).arg(&module).arg("-o").arg(&module).run()?;
                }
                Ok(())
            };
            let [main, preview] = &names;
            both(|| finish(main), || finish(preview)).map(drop)
        })
    }

    /// The TypeScript form of the protocol's wire types.
    pub fn types(&self) -> Result<()> {
        let out_dir = &self.workspace.wasm.out_dir;
        let inputs = [
            "crates/keyfold-protocol/Cargo.toml",
            "crates/keyfold-protocol/examples",
            "crates/keyfold-protocol/src",
        ];
        self.step("types", &[""], &inputs, out_dir, publish, |staged| {
            let types = self.workspace.command(self.generators()?.join("typescript")).read()?;
            Ok(fs::write(staged.join("wire.ts"), types)?)
        })
    }

    pub fn bundle_sdk(&self) -> Result<()> {
        const SCRIPT: &str = "crates/xtask/scripts/bundle-sdk.mjs";
        const ELEMENTS: &str = "crates/xtask/scripts/bundle-elements.mjs";
        install::npm_packages(self.workspace, NpmScope::Build)?;
        let inputs = [
            SCRIPT,
            ELEMENTS,
            "crates/xtask/scripts/common-passwords.mjs",
            "crates/xtask/scripts/notices.mjs",
            "crates/xtask/scripts/texts.mjs",
            "package.json",
            "package-lock.json",
            "tsconfig.base.json",
            "web/sdk/tsconfig.json",
            "web/sdk/src",
            "web/react",
            "web/elements",
            "web/ui",
        ];
        self.step("sdk", &[""], &inputs, SDK_DIST, mirror, |staged| {
            self.workspace.node(SCRIPT).arg(&self.workspace.wasm.out_dir).arg(staged).run_aside()?;
            self.workspace.node(ELEMENTS).arg(staged).run_aside()
        })
    }

    pub fn bundle_app(&self) -> Result<()> {
        const SCRIPT: &str = "crates/xtask/scripts/bundle-app.mjs";
        install::npm_packages(self.workspace, NpmScope::Build)?;
        let inputs = [
            SCRIPT,
            SDK_DIST,
            "crates/xtask/scripts/common-passwords.mjs",
            "package-lock.json",
            "tsconfig.base.json",
            "web/app/index.html",
            "web/app/public",
            "web/app/src",
            "web/app/tsconfig.json",
            "web/app/vite.config.ts",
            "web/elements",
            "web/ui",
        ];
        self.step("app", &[""], &inputs, APP_DIST, mirror, |staged| {
            self.workspace.node(SCRIPT).arg(staged).run_aside()
        })
    }

    /// Returns the folder of the modules as rustc leaves them.
    fn compile_wasm(&self, profile: &str) -> Result<PathBuf> {
        let toolchain = WasmToolchain::ensure(self.workspace)?;
        toolchain.cargo("build").args(["--profile", profile]).run()?;
        Ok(toolchain.artefacts(profile))
    }

    /// Returns the folder of the programs that write the bindings and the wire types. Built together they share
    /// their dependencies, and in xtask's profile they never wait for the server's build.
    fn generators(&self) -> Result<PathBuf> {
        let build = "build --profile xtask --package xtask --example bindgen \
                     --package keyfold-protocol --example typescript --features keyfold-protocol/typescript";
        self.workspace.cargo(build).run()?;
        Ok(self.workspace.target.join("xtask/examples"))
    }

    /// Calls `build` with an empty folder, unless its last result is up to date and one of `variants`, of which it
    /// makes the first. The result is kept in cargo's folder, where it also serves a fresh clone that shares that.
    fn step(
        &self,
        name: &str,
        variants: &[&str],
        inputs: &[&str],
        output: &str,
        put: fn(&Path, &Path) -> Result<()>,
        build: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<()> {
        let kept = self.workspace.target.join("built").join(name);
        let stamp = Stamp::acquire(self.workspace, name, inputs, &kept)?;
        if !stamp.is_fresh(variants)? {
            eprintln!("xtask: building the {name}");
            // Always at this place in the checkout, so that no path in the result depends on cargo's folder.
            let staged = empty_folder(self.workspace.path("target/staging").join(name))?;
            build(&staged)?;
            mirror(&staged, &kept)?;
            stamp.record(variants[0])?;
        }
        put(&kept, &self.workspace.path(output))
    }
}

/// Does two jobs at once, and waits for both even if one fails.
pub fn both<A, B: Send>(
    first: impl FnOnce() -> Result<A>,
    second: impl FnOnce() -> Result<B> + Send,
) -> Result<(A, B)> {
    thread::scope(|scope| {
        let second = scope.spawn(second);
        Ok((first()?, second.join().unwrap_or_else(|panic| resume_unwind(panic))?))
    })
}
