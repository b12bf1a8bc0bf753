//! The build, in order: wasm modules and wire types, SDK, app, server.

use std::fs;
use std::panic::resume_unwind;
use std::path::PathBuf;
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
        let files_of = |name: &String| [format!("{name}_bg.wasm"), format!("{name}.js")];
        let outputs: Vec<_> =
            names.iter().flat_map(files_of).map(|file| format!("{}/{file}", settings.out_dir)).collect();
        let outputs: Vec<_> = outputs.iter().map(String::as_str).collect();
        let inputs = [
            "Cargo.lock",
            "Cargo.toml",
            "wasm-pack.toml",
            "package-lock.json",
            "crates/xtask/examples",
            "crates/xtask/src/build.rs",
            "crates/keyfold-protocol/Cargo.toml",
            "crates/keyfold-protocol/src",
            "crates/keyfold-ciphers",
            "crates/keyfold-crypto/Cargo.toml",
            "crates/keyfold-crypto/src",
            "crates/keyfold-preview",
            "crates/keyfold-wasm/Cargo.toml",
            "crates/keyfold-wasm/src",
        ];
        let stamp = Stamp::acquire(workspace, "wasm", &inputs, &outputs)?;
        let release = self.wasm_mode == Mode::Release;
        let profile = if release { "wasm" } else { "wasm-quick" };
        // A release build serves for a quick one too.
        if stamp.is_fresh("wasm")? || stamp.is_fresh(profile)? {
            return Ok(());
        }

        eprintln!("xtask: building the wasm modules");
        // Downloading and linking each leave a core idle, which the other can use.
        let (modules, generators) = both(|| self.compile_wasm(profile), || self.generators())?;
        if release {
            install::npm_packages(workspace, NpmScope::Build)?;
        }

        let staged = self.staging("wasm")?;
        let finish = |name: &String| {
            let mut bindgen = workspace.command(generators.join("bindgen"));
            bindgen.arg(modules.join(format!("{name}.wasm"))).arg(&staged);
            bindgen.arg(if release { "release" } else { "quick" }).run()?;
            if release {
                let module = staged.join(format!("{name}_bg.wasm"));
                let mut optimise = workspace.npm_tool("wasm-opt");
                optimise.args(&settings.optimiser_flags).arg(&module).arg("-o").arg(&module).run()?;
            }
            Ok(())
        };
        let [main, preview] = &names;
        both(|| finish(main), || finish(preview))?;
        publish(&staged, &workspace.path(&settings.out_dir))?;
        stamp.record(profile)
    }

    /// The TypeScript form of the protocol's wire types.
    pub fn types(&self) -> Result<()> {
        let out_dir = &self.workspace.wasm.out_dir;
        let inputs = [
            "crates/keyfold-protocol/Cargo.toml",
            "crates/keyfold-protocol/examples",
            "crates/keyfold-protocol/src",
        ];
        self.step("types", &inputs, &format!("{out_dir}/wire.ts"), |staged| {
            let types = self.workspace.command(self.generators()?.join("typescript")).read()?;
            fs::write(staged.join("wire.ts"), types)?;
            publish(&staged, &self.workspace.path(out_dir))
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
            "package-lock.json",
            "tsconfig.base.json",
            "web/sdk/tsconfig.json",
            "web/sdk/src",
            "web/react",
            "web/elements",
            "web/ui",
        ];
        self.step("sdk", &inputs, SDK_DIST, |staged| {
            self.workspace.node(SCRIPT).arg(&self.workspace.wasm.out_dir).arg(&staged).run_aside()?;
            self.workspace.node(ELEMENTS).arg(&staged).run_aside()?;
            mirror(&staged, &self.workspace.path(SDK_DIST))
        })
    }

    pub fn bundle_app(&self) -> Result<()> {
        const SCRIPT: &str = "crates/xtask/scripts/bundle-app.mjs";
        install::npm_packages(self.workspace, NpmScope::Build)?;
        let inputs = [
            SCRIPT,
            SDK_DIST,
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
        self.step("app", &inputs, APP_DIST, |staged| {
            self.workspace.node(SCRIPT).arg(&staged).run_aside()?;
            mirror(&staged, &self.workspace.path(APP_DIST))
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

    /// Calls `build` with an empty staging folder, unless `output` is up to date.
    fn step(
        &self,
        name: &str,
        inputs: &[&str],
        output: &str,
        build: impl FnOnce(PathBuf) -> Result<()>,
    ) -> Result<()> {
        let stamp = Stamp::acquire(self.workspace, name, inputs, &[output])?;
        if stamp.is_fresh(name)? {
            return Ok(());
        }
        eprintln!("xtask: building the {name}");
        build(self.staging(name)?)?;
        stamp.record(name)
    }

    /// Inside the checkout wherever cargo's folder is, since a rename cannot cross file systems.
    fn staging(&self, name: &str) -> Result<PathBuf> {
        empty_folder(self.workspace.path("target/staging").join(name))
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
