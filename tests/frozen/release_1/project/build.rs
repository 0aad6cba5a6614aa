//! Generates the controller from `design.toml`, and gives the linker the chip's memory map.

use std::error::Error;
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=design.toml");
    println!("cargo::rerun-if-changed=memory.x");
    println!("cargo::rerun-if-env-changed=LOOPSMITH");
    println!("cargo::rustc-link-search={}", env::var("CARGO_MANIFEST_DIR")?);
    println!("cargo::rustc-link-arg-bins=-Tlink.x");

    let out = PathBuf::from(env::var("OUT_DIR")?);
    let generated = out.join("generated");
    if generated.exists() {
        fs::remove_dir_all(&generated)?;
    }
    let status = Command::new(env::var_os("LOOPSMITH").unwrap_or("loopsmith".into()))
        .args(["generate", "design.toml", "--out"])
        .arg(&generated)
        .status()
        .map_err(|error| format!("put loopsmith on the PATH, or name it in LOOPSMITH: {error}"))?;
    if !status.success() {
        return Err("loopsmith refused design.toml, for the reason above".into());
    }
    // The module is named after the design. `main.rs` need not know that name.
    let module = fs::read_dir(&generated)?.next().ok_or("no module was generated")??;
    Ok(fs::rename(module.path(), out.join("controller.rs"))?)
}
