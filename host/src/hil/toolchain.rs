//! Finding and installing what firmware needs: a Rust that builds for the chip, and the emulator.

use std::env;
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use loopsmith_math::error::InputError;

/// The target of the STM32F405.
pub const TARGET: &str = "thumbv7em-none-eabihf";
/// The emulator's program, and its Debian package.
pub const EMULATOR: &str = "qemu-system-arm";

const DEBIAN_PACKAGES: [&str; 4] = ["rustc-web", "cargo-web", "rust-web-src", "rust-web-clippy"];
const DEBIAN_FILES: [&str; 4] = [
    "/usr/bin/rustc",
    "/usr/bin/cargo",
    "/usr/bin/cargo-clippy",
    "/usr/lib/rustlib/src/rust/library/core",
];
/// Settings of the caller's own build, which would move or change ours.
const FOREIGN: [&str; 8] = [
    "RUSTFLAGS",
    "CARGO_ENCODED_RUSTFLAGS",
    "CARGO_BUILD_",
    "CARGO_PROFILE_",
    "CARGO_TARGET_DIR",
    "CARGO_INCREMENTAL",
    "CARGO_MAKEFLAGS",
    "RUSTC_WORKSPACE_WRAPPER",
];

/// A way to build for a chip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Toolchain {
    /// The usual Rust, with the target's prebuilt `core`.
    Rustup,
    /// Debian's Rust, which builds `core` from its sources.
    Debian,
}

impl Toolchain {
    /// The routes to try: the one in `LOOPSMITH_TOOLCHAIN`, or else both.
    fn routes() -> Result<Vec<Self>, InputError> {
        match env::var("LOOPSMITH_TOOLCHAIN").unwrap_or_default().as_str() {
            "" => Ok(vec![Self::Rustup, Self::Debian]),
            "rustup" => Ok(vec![Self::Rustup]),
            "debian" => Ok(vec![Self::Debian]),
            other => {
                Err(InputError::new(format!("LOOPSMITH_TOOLCHAIN is `{}`", other.escape_debug()))
                    .with_help("set it to rustup or debian, or unset it"))
            }
        }
    }

    /// A route that is ready for `target`, if there is one.
    ///
    /// # Errors
    /// If `LOOPSMITH_TOOLCHAIN` names no route.
    pub fn installed(target: &str) -> Result<Option<Self>, InputError> {
        Ok(Self::routes()?.into_iter().find(|route| route.is_ready(target)))
    }

    /// A route that is ready for `target`, after installing the first that works if none is.
    ///
    /// # Errors
    /// With the reason for each route, if none can be installed.
    pub fn ensure(target: &str, yes: bool) -> Result<Self, InputError> {
        if let Some(route) = Self::installed(target)? {
            return Ok(route);
        }
        let mut reasons = Vec::new();
        for route in Self::routes()? {
            let installed = match route {
                Self::Rustup => run(Command::new("rustup").args(["target", "add", target])),
                Self::Debian if linker().is_some() => install_packages(&DEBIAN_PACKAGES, yes),
                Self::Debian => install_packages(&[&DEBIAN_PACKAGES[..], &["lld"]].concat(), yes),
            };
            match installed {
                Ok(()) if route.is_ready(target) => return Ok(route),
                Ok(()) => {
                    reasons.push(format!("{route:?} was installed, and still cannot build for it"))
                }
                Err(error) => reasons.push(error.message().to_owned()),
            }
        }
        Err(InputError::new(format!("no Rust here builds for {target}: {}", reasons.join("; ")))
            .with_help(Self::remedy(target)))
    }

    /// The commands that install a route by hand.
    pub(crate) fn remedy(target: &str) -> String {
        format!(
            "run `rustup target add {target}`, or on Debian `apt-get install {}`",
            DEBIAN_PACKAGES.join(" ")
        )
    }

    fn is_ready(self, target: &str) -> bool {
        match self {
            Self::Rustup => output_of(Command::new("rustc").args([
                "--print",
                "target-libdir",
                "--target",
                target,
            ]))
            .is_some_and(|folder| Path::new(&folder).is_dir()),
            Self::Debian => {
                DEBIAN_FILES.iter().all(|file| Path::new(file).exists()) && linker().is_some()
            }
        }
    }

    /// `cargo SUBCOMMAND --release` for a bare-metal `target`.
    pub fn cargo(self, subcommand: &str, target: &str) -> Command {
        let mut command = match (self, subcommand) {
            (Self::Rustup, _) => host_cargo(),
            // Cargo would look for its clippy in the other toolchain first.
            (Self::Debian, "clippy") => isolated("/usr/bin/cargo-clippy"),
            (Self::Debian, _) => isolated("/usr/bin/cargo"),
        };
        command.args([subcommand, "--release", "--target", target]).env("DEFMT_LOG", "info");
        if self == Self::Debian {
            command.arg("-Zbuild-std=core").envs([
                ("CARGO", "/usr/bin/cargo"),
                ("RUSTC", "/usr/bin/rustc"),
                ("RUSTC_BOOTSTRAP", "1"),
                ("SYSROOT", "/usr"),
            ]);
            command.envs(linker().map(|linker| {
                (
                    format!(
                        "CARGO_TARGET_{}_LINKER",
                        target.to_uppercase().replace(['-', '.'], "_")
                    ),
                    linker,
                )
            }));
        }
        command
    }

    /// The compiler's version.
    pub(crate) fn version(self) -> String {
        output_of(
            Command::new(if self == Self::Debian { "/usr/bin/rustc" } else { "rustc" })
                .arg("--version"),
        )
        .unwrap_or_default()
    }
}

/// Cargo, for a build that is not the caller's.
pub(crate) fn host_cargo() -> Command {
    isolated("cargo")
}

fn isolated(program: &str) -> Command {
    let mut command = Command::new(program);
    for (name, _) in env::vars_os().filter(|(name, _)| {
        FOREIGN.iter().any(|foreign| name.to_string_lossy().starts_with(foreign))
    }) {
        command.env_remove(name);
    }
    command
}

/// Debian's Rust has no linker for chips, so it borrows the usual Rust's, or LLVM's.
fn linker() -> Option<PathBuf> {
    let beside_libraries = output_of(Command::new("rustc").args(["--print", "target-libdir"]))
        .map(|folder| Path::new(&folder).with_file_name("bin").join("rust-lld"));
    beside_libraries.filter(|path| path.is_file()).or_else(|| on_path("ld.lld"))
}

/// Where `program` is on the `PATH`.
pub fn on_path(program: &str) -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH")?)
        .map(|folder| folder.join(format!("{program}{}", env::consts::EXE_SUFFIX)))
        .find(|path| path.is_file())
}

/// Where `program` is, after installing these Debian packages if it is missing.
///
/// # Errors
/// As [`install_packages`].
pub fn ensure_program(program: &str, packages: &[&str], yes: bool) -> Result<PathBuf, InputError> {
    if on_path(program).is_none() {
        install_packages(packages, yes)?;
    }
    on_path(program).ok_or_else(|| InputError::new(format!("{program} is still not on the PATH")))
}

/// Installs Debian packages. It asks first, unless `yes`, or the user is root, or `CI` is set.
///
/// # Errors
/// If there is no `apt-get`, it fails, or the user does not agree.
pub fn install_packages(packages: &[&str], yes: bool) -> Result<(), InputError> {
    let names = packages.join(" ");
    if on_path("apt-get").is_none() {
        return Err(InputError::new(format!("there is no apt-get to install {names}")).with_help(
            "install the like with your system's package manager; QEMU is `qemu` in Homebrew",
        ));
    }
    let root = output_of(Command::new("id").arg("-u")).as_deref() == Some("0");
    let in_ci = env::var("CI").is_ok_and(|value| !matches!(value.as_str(), "" | "false" | "0"));
    if !(yes
        || root
        || in_ci
        || agrees(&format!("Install the system packages {names} with sudo apt-get?")))
    {
        return Err(InputError::new(format!("{names} may not be installed without your consent"))
            .with_help(format!("pass --yes, or run `sudo apt-get install {names}`")));
    }
    let apt = |arguments: &[&str]| {
        let mut command = Command::new(if root { "apt-get" } else { "sudo" });
        run(command
            .args((!root).then_some("apt-get"))
            .args(arguments)
            .env("DEBIAN_FRONTEND", "noninteractive"))
    };
    // One unreachable source fails the update, and need not fail the install.
    let _ = apt(&["update"]);
    apt(&[&["install", "-y", "--no-install-recommends"], packages].concat())
}

fn agrees(question: &str) -> bool {
    let mut answer = String::new();
    std::io::stdin().is_terminal()
        && write!(std::io::stderr(), "{question} [y/N] ").is_ok()
        && std::io::stdin().read_line(&mut answer).is_ok()
        && matches!(answer.trim().to_lowercase().as_str(), "y" | "yes")
}

/// Runs a command, with all that it prints on standard error.
pub(crate) fn run(command: &mut Command) -> Result<(), InputError> {
    let name = [command.get_program()]
        .into_iter()
        .chain(command.get_args().take(2))
        .map(|word| word.to_string_lossy())
        .collect::<Vec<_>>()
        .join(" ");
    match command.stdout(std::io::stderr()).status() {
        Ok(status) if status.success() => Ok(()),
        Ok(status) => Err(InputError::new(format!("`{name}` failed ({status})"))),
        Err(error) => Err(InputError::new(format!("cannot run `{name}`: {error}"))),
    }
}

/// What a command prints, if it succeeds.
pub(crate) fn output_of(command: &mut Command) -> Option<String> {
    let output =
        command.stdin(Stdio::null()).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
