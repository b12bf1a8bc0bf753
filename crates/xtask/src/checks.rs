//! `cargo xtask test`: every check, as a list of named steps.

use std::fs::{self, File};
use std::io;
use std::process::Command;
use std::time::Instant;

use anyhow::{Result, bail, ensure};

use crate::build::{Builder, Mode, both};
use crate::command::Run;
use crate::install::{self, NpmScope, WasmToolchain};
use crate::node_tests::{self, CLUSTER, ON_BOTH_DATABASES};
use crate::workspace::Workspace;

struct Step {
    name: &'static str,
    about: &'static str,
    /// Whether the slow checks are wanted comes second.
    run: fn(&Workspace, bool) -> Result<()>,
}

/// Each builds and installs what it needs, so any of them can run alone. Those that do without cargo's native build
/// come first, since the server is compiled meanwhile.
const STEPS: [Step; 11] = [
    Step { name: "fmt", about: "rustfmt", run: |at, _| rustfmt(at) },
    Step { name: "biome", about: "Biome's lints and formatting", run: |at, _| biome(at) },
    Step {
        name: "tree",
        about: "the server does not depend on keyfold-crypto",
        run: |at, _| server_tree(at),
    },
    Step { name: "tsc", about: "strict type checks of the package and the app", run: |at, _| tsc(at) },
    Step { name: "size", about: "the SDK is within its size budget", run: |at, _| size(at) },
    Step { name: "clippy-wasm", about: "clippy for the wasm target", run: |at, _| clippy_wasm(at) },
    Step { name: "wasm", about: "the wasm crate's tests in a browser, or with --all in each", run: wasm },
    Step { name: "rust", about: "the Rust tests", run: |at, _| rust(at) },
    Step { name: "postgres", about: "the server's tests on PostgreSQL and PgBouncer", run: postgres },
    Step { name: "clippy", about: "clippy, with warnings denied", run: |at, _| clippy(at) },
    Step {
        name: "node",
        about: "tests/**/*.test.mjs",
        run: |at, all| node_tests::run(at, &["tests"], None, all),
    },
];

/// `arguments` holds `--all`, steps, and folders or files of Node tests.
pub fn run(workspace: &Workspace, arguments: &[String]) -> Result<()> {
    if arguments == ["--list"] {
        STEPS.iter().for_each(|step| println!("{:12} {}", step.name, step.about));
        return Ok(());
    }
    let all = arguments.iter().any(|word| word == "--all");
    let names = arguments.iter().map(String::as_str).filter(|word| *word != "--all");
    let (paths, steps): (Vec<_>, Vec<_>) = names.partition(|name| name.starts_with("tests/"));
    if let Some(unknown) = steps.iter().find(|name| STEPS.iter().all(|step| step.name != **name)) {
        bail!(
            "`{unknown}` is neither a step nor a path under tests/; `cargo xtask test --list` names the steps"
        );
    }
    if paths.is_empty() && steps.is_empty() {
        return everything(workspace, all);
    }
    run_steps(workspace, &steps, all)?;
    if paths.is_empty() { Ok(()) } else { node_tests::run(workspace, &paths, None, true) }
}

/// The Node tests, and beside them another xtask with the other steps, so that no core is idle.
fn everything(workspace: &Workspace, all: bool) -> Result<()> {
    let xtask = || -> Result<Vec<_>> {
        let words = [std::env::current_exe()?.into_os_string(), "test".into()];
        Ok(words.into_iter().chain(all.then(|| "--all".into())).collect())
    };
    if std::env::var_os(CLUSTER).is_none() {
        install::npm_packages(workspace, NpmScope::Tests)?;
        let mut cluster = Command::new("node");
        cluster.arg(workspace.path("crates/xtask/scripts/with-postgres.mjs")).args(xtask()?);
        return cluster.env("KEYFOLD_INITDB", install::postgres()?).hand_over();
    }

    install::for_tests(workspace, all)?;
    Builder::new(workspace, Mode::Release).app()?;
    let log = workspace.target.join("other-steps.log");
    let (words, output) = (xtask()?, File::create(&log)?);
    let mut others = Command::new(&words[0]);
    others.args(&words[1..]).args(STEPS.iter().map(|step| step.name).filter(|name| *name != "node"));
    others.stdout(output.try_clone()?).stderr(output);
    eprintln!("xtask: the other steps run meanwhile; what they print follows, and is in {}", log.display());
    let (node, others) = both(|| Ok(run_steps(workspace, &["node"], all)), || Ok(others.status()?))?;
    io::copy(&mut File::open(log)?, &mut io::stdout())?;
    node?;
    ensure!(others.success(), "the steps that are named above failed");
    Ok(())
}

/// A failure does not stop the later steps, so that one run shows everything that is wrong.
fn run_steps(workspace: &Workspace, names: &[&str], all: bool) -> Result<()> {
    let mut failed = Vec::new();
    for step in STEPS.iter().filter(|step| names.contains(&step.name)) {
        eprintln!("\n== {}: {}", step.name, step.about);
        let started = Instant::now();
        if let Err(error) = (step.run)(workspace, all) {
            eprintln!("xtask: {} failed: {error:#}", step.name);
            failed.push(step.name);
        }
        eprintln!("== {} took {} s", step.name, started.elapsed().as_secs());
    }
    ensure!(failed.is_empty(), "these steps failed: {}", failed.join(", "));
    Ok(())
}

fn rustfmt(workspace: &Workspace) -> Result<()> {
    install::rust_component(workspace, "fmt", "rustfmt")?;
    workspace.cargo("fmt --all --check").run()?;
    workspace.cargo("fmt --check --manifest-path fuzz/Cargo.toml").run()
}

fn biome(workspace: &Workspace) -> Result<()> {
    install::npm_packages(workspace, NpmScope::Tests)?;
    workspace.npm_tool("biome").args(["ci", "--error-on-warnings"]).run()
}

/// The server must hold no code that could unwrap an account key.
fn server_tree(workspace: &Workspace) -> Result<()> {
    let listing = "tree --package keyfold-server --all-features --edges normal,build --prefix none";
    let tree = workspace.cargo(listing).read()?;
    let holds = |name: &str| tree.lines().any(|line| line.split(' ').next() == Some(name));
    ensure!(holds("keyfold-protocol"), "cannot make sense of what `cargo tree` printed");
    for forbidden in ["keyfold-crypto", "keyfold-ciphers"] {
        ensure!(!holds(forbidden), "the server depends on {forbidden}");
    }
    Ok(())
}

fn tsc(workspace: &Workspace) -> Result<()> {
    Builder::new(workspace, Mode::Release).sdk()?;
    ["web/sdk", "web/react", "web/elements", "web/launcher", "web/app", "web/app/tsconfig.worker.json"]
        .iter()
        .try_for_each(|project| workspace.npm_tool("tsc").args(["-p", project]).run())
}

fn size(workspace: &Workspace) -> Result<()> {
    Builder::new(workspace, Mode::Release).sdk()?;
    workspace.node("crates/xtask/scripts/check-size.mjs").arg(workspace.wasm.gzipped_budget.to_string()).run()
}

fn clippy(workspace: &Workspace) -> Result<()> {
    install::rust_component(workspace, "clippy", "clippy")?;
    workspace.cargo("clippy --workspace --all-targets --all-features -- --deny warnings").run()?;
    // The fuzz targets are a workspace of their own, here with this one's versions and without libFuzzer.
    fs::copy(workspace.path("Cargo.lock"), workspace.path("fuzz/Cargo.lock"))?;
    let mut fuzz =
        workspace.cargo("clippy --manifest-path fuzz/Cargo.toml --no-default-features --target-dir");
    fuzz.arg(&workspace.target).args(["--", "--deny", "warnings"]).run()
}

fn clippy_wasm(workspace: &Workspace) -> Result<()> {
    install::rust_component(workspace, "clippy", "clippy")?;
    WasmToolchain::ensure(workspace)?
        .cargo("clippy")
        .args(["--all-targets", "--", "--deny", "warnings"])
        .run()
}

// Every native build below selects the whole workspace. Cargo picks features by the packages selected, so
// a narrower choice would compile the dependencies a second time.

fn rust(workspace: &Workspace) -> Result<()> {
    Builder::new(workspace, Mode::Release).app()?;
    workspace.cargo("test --workspace --no-fail-fast").env_remove(CLUSTER).run()
}

fn postgres(workspace: &Workspace, all: bool) -> Result<()> {
    install::npm_packages(workspace, NpmScope::Tests)?;
    Builder::new(workspace, Mode::Release).app()?;
    install::PGBOUNCER.ensure()?;
    let mut runner = workspace.node("crates/xtask/scripts/test-on-postgres.mjs");
    runner.env("CARGO_TARGET_DIR", &workspace.target).env("KEYFOLD_INITDB", install::postgres()?).run()?;
    node_tests::run(workspace, &ON_BOTH_DATABASES, Some("postgres"), all)
}

fn wasm(workspace: &Workspace, all: bool) -> Result<()> {
    let toolchain = WasmToolchain::ensure(workspace)?;
    let (wasm_pack, bindgen) = (install::wasm_pack(workspace)?, install::wasm_bindgen(workspace)?);
    for browser in workspace.wasm.browsers.iter().take(if all { usize::MAX } else { 1 }) {
        let mut test = toolchain.driver(&wasm_pack, &[&bindgen])?;
        test.args(["test", "--headless", "--mode", "no-install"]);
        let capabilities = choose_browser(browser, &mut test, workspace)?;
        let file = workspace.path("target/webdriver.json");
        fs::create_dir_all(workspace.path("target"))?;
        fs::write(&file, capabilities)?;
        test.env("WASM_BINDGEN_TEST_WEBDRIVER_JSON", file);
        // The defaults are too short for a busy machine.
        test.env("WASM_BINDGEN_TEST_TIMEOUT", "300").env("WASM_BINDGEN_TEST_DRIVER_TIMEOUT", "120");
        test.arg(workspace.path("crates").join(&workspace.wasm.package)).run()?;
    }
    Ok(())
}

/// Adds the browser's flags to wasm-pack's, and returns its WebDriver capabilities.
fn choose_browser(browser: &str, test: &mut Command, workspace: &Workspace) -> Result<String> {
    match browser {
        "chrome" => {
            let binary = install::CHROMIUM.ensure()?;
            test.args(["--chrome", "--chromedriver"]).arg(install::CHROMEDRIVER.ensure()?);
            let mut flags = vec!["--disable-background-networking", "--disable-component-update"];
            // Chromium refuses to start its sandbox as root.
            flags.extend(install::is_root().then_some("--no-sandbox"));
            Ok(format!(r#"{{"goog:chromeOptions": {{"binary": {binary:?}, "args": {flags:?}}}}}"#))
        }
        "firefox" => {
            install::FIREFOX.ensure()?;
            test.args(["--firefox", "--geckodriver"]).arg(install::geckodriver(workspace)?);
            Ok("{}".to_owned())
        }
        other => bail!("wasm-pack.toml names the browser `{other}`; it may name `chrome` and `firefox`"),
    }
}
