//! Builds a design's images, and its library for C.

use std::path::PathBuf;

use loopsmith_control::codegen::RustModule;
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;

use super::SOURCES;
use super::cache::Build;
use super::toolchain::{TARGET, Toolchain, host_cargo};

const LIBRARY_MANIFEST: &str = r#"[package]
name = "shim"
edition = "2024"

[workspace]

[lib]
crate-type = ["staticlib"]

[dependencies]
loopsmith-core = { path = "../core" }

[profile.release]
panic = "abort"
lto = true
codegen-units = 1
"#;

/// One of the programs for the STM32F405.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Image {
    /// The image that the host tests and measures the design with.
    Test,
    /// The image that runs the loop from a timer interrupt.
    Board,
    /// The generated code alone, which links only if it cannot panic.
    Footprint,
    /// The same of the generated `Adaptive`, for a design with an estimator.
    AdaptiveFootprint,
}

/// The ELF file of an image, built in the cache folder.
///
/// # Errors
/// If the build fails, with the end of its output.
pub fn build_image(
    module: &RustModule,
    image: Image,
    toolchain: Toolchain,
    progress: &dyn Progress,
) -> Result<PathBuf, InputError> {
    let name = match image {
        Image::Test => "hil",
        Image::Board => "board",
        Image::Footprint => "footprint",
        Image::AdaptiveFootprint => "adaptive_footprint",
    };
    let mut command = toolchain.cargo("build", TARGET);
    command
        .args(["--locked", "--bin", name])
        .args((!module.has_estimator).then_some("--no-default-features"))
        .args(module.is_multivariable.then_some("--features=multivariable"));
    let files = [("firmware/src/design/generated.rs", module.text.as_str())];
    Build {
        files: &files,
        package: "firmware",
        command,
        compiler: toolchain.version(),
        product: format!("{TARGET}/release/{name}"),
    }
    .run(progress)
}

/// The static library of a module and its C shim, for a bare-metal target or else the host.
pub(crate) fn build_library(
    module: &RustModule,
    shim: &str,
    target: Option<(&str, Toolchain)>,
    progress: &dyn Progress,
) -> Result<PathBuf, InputError> {
    let (command, compiler, product) = match target {
        Some((target, toolchain)) => (
            toolchain.cargo("build", target),
            toolchain.version(),
            format!("{target}/release/libshim.a"),
        ),
        None => {
            let mut command = host_cargo();
            command.args(["build", "--release"]);
            (
                command,
                Toolchain::Rustup.version(),
                format!(
                    "release/{}",
                    if cfg!(target_env = "msvc") { "shim.lib" } else { "libshim.a" }
                ),
            )
        }
    };
    // The firmware's lock file pins the same versions of what `core` depends on.
    let lock = SOURCES
        .iter()
        .find(|(name, _)| *name == "firmware/Cargo.lock")
        .map_or("", |(_, text)| text);
    let files = [
        ("c/Cargo.toml", LIBRARY_MANIFEST),
        ("c/Cargo.lock", lock),
        ("c/src/lib.rs", shim),
        ("c/src/design.rs", &module.text),
    ];
    Build { files: &files, package: "c", command, compiler, product }.run(progress)
}
