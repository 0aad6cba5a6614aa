//! Installs the last commit in both ways that users do, and runs `hil` with the checkout gone.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::{Consent, execute, repository, setup};

/// The clone's folder. Cargo gives the same name to its own copies of a Git source.
const CLONE: &str = "loopsmith-install-check";
/// The crates that `loopsmith` is published with.
const PARTS: [&str; 3] = ["loopsmith-core", "loopsmith-math", "loopsmith-control"];
const VERSION: &str = env!("CARGO_PKG_VERSION");
const DESIGN: &str = "parameters.k = { min = 1, max = 4 }
plant.tf = 'k/s'
controller.sample_rate = 200";

pub fn check(consent: Consent) -> Result<()> {
    setup(consent)?;
    let own = std::env::current_exe()?;
    let target = own.ancestors().nth(2).context("xtask lies in cargo's target folder")?;
    let (clone, scratch) = (target.join(CLONE), tempfile::tempdir()?);
    let [packaged, unpacked] = ["packaged", "unpacked"].map(|name| scratch.path().join(name));
    let install = |root: &str| {
        let mut cargo = Command::new("cargo");
        cargo.current_dir(&scratch).args(["install", "--locked", "--debug", "--root", root]);
        cargo.args(["--config", "profile.toml"]);
        for name in ["loopsmith", "loopsmith-math", "loopsmith-control"] {
            cargo.arg(format!("--config=profile.dev.package.{name}.opt-level=0"));
        }
        cargo.arg("--target-dir").arg(target);
        cargo
    };

    // A packaged crate has no profile. With the workspace's, it shares the built dependencies.
    let manifest = fs::read_to_string(repository("Cargo.toml"))?;
    let profile = manifest.find("[profile.dev]").context("the workspace has a dev profile")?;
    fs::write(scratch.path().join("profile.toml"), &manifest[profile..])?;

    remove(&clone)?;
    execute(Command::new("git").args(["clone", "--quiet"]).arg(repository("")).arg(&clone))?;
    execute(install("git").args(["--git", &format!("file://{}", clone.display()), "loopsmith"]))?;
    execute(
        Command::new("cargo")
            .current_dir(&clone)
            .args(["package", "--locked", "--no-verify"])
            .args(PARTS.iter().chain(&["loopsmith"]).flat_map(|name| ["-p", name]))
            .arg("--target-dir")
            .arg(&packaged),
    )?;
    remove(&clone)?;
    remove_cargos_copies()?;

    fs::create_dir(&unpacked)?;
    for name in PARTS.iter().chain(&["loopsmith"]) {
        // With the archive's fixed times, cargo would take an earlier build for current.
        let archive = packaged.join(format!("package/{name}-{VERSION}.crate"));
        execute(Command::new("tar").current_dir(&unpacked).arg("-xmzf").arg(archive))?;
    }
    let patches = PARTS
        .map(|name| format!("--config=patch.crates-io.{name}.path='unpacked/{name}-{VERSION}'"));
    let path = format!("unpacked/loopsmith-{VERSION}");
    execute(install("crates").args(["--path", &path]).args(patches))?;
    remove(&unpacked)?;

    for root in ["git", "crates"] {
        let binary = scratch.path().join(root).join("bin/loopsmith");
        hil_passes(&binary, &target.join("install-cache"))?;
        println!("Installed from {root}: hil passes in an empty folder.");
    }
    Ok(())
}

/// Of the cache, only built dependencies are kept, so the image is made of the binary's own sources.
fn hil_passes(binary: &Path, cache: &Path) -> Result<()> {
    remove(&cache.join("sources"))?;
    remove(&cache.join("products"))?;
    let folder = tempfile::tempdir()?;
    fs::write(folder.path().join("design.toml"), DESIGN)?;
    let mut hil = Command::new(binary);
    hil.current_dir(&folder).args(["hil", "design.toml", "--json"]).env("LOOPSMITH_CACHE", cache);
    let output = hil.stderr(std::io::stderr()).output()?;
    let answer: Value = serde_json::from_slice(&output.stdout)?;
    ensure!(output.status.success() && answer["passed"] == true, "hil failed: {answer}");
    Ok(())
}

/// Removes the database and the checkout that cargo made of the clone.
fn remove_cargos_copies() -> Result<()> {
    let home = std::env::var_os("CARGO_HOME").map(PathBuf::from);
    let home = home.or_else(|| Some(std::env::home_dir()?.join(".cargo"))).context("no home")?;
    for folder in ["git/db", "git/checkouts"] {
        for entry in fs::read_dir(home.join(folder))? {
            let entry = entry?;
            if entry.file_name().to_string_lossy().starts_with(CLONE) {
                remove(&entry.path())?;
            }
        }
    }
    Ok(())
}

fn remove(folder: &Path) -> std::io::Result<()> {
    if folder.exists() { fs::remove_dir_all(folder) } else { Ok(()) }
}
