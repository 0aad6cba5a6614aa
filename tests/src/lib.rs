//! Runs the `loopsmith` command as a user would, for the end-to-end tests.

pub mod firmware;
pub mod rig;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

/// Runs `loopsmith` with these arguments, which may be strings or paths, from the repository's root.
#[macro_export]
macro_rules! loopsmith {
    ($($argument:expr),* $(,)?) => {
        $crate::Run::of($crate::command!().args::<_, &std::ffi::OsStr>([$($argument.as_ref()),*]))
    };
}

/// The `loopsmith` command, for a test that sets its environment or its folder.
#[macro_export]
macro_rules! command {
    () => {
        $crate::command_at(env!("CARGO_BIN_EXE_loopsmith-under-test"))
    };
}

/// A command that starts in the repository's root.
pub fn command_at(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    command.current_dir(repository(""));
    command
}

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// A path in the public benchmark data.
#[cfg(feature = "public-data")]
pub fn public_data(path: &str) -> PathBuf {
    let folder =
        std::env::var_os("LOOPSMITH_DATA").expect("LOOPSMITH_DATA names the data's folder");
    Path::new(&folder).join(path)
}

/// A file of reference values in `tests/cases`.
pub fn cases(name: &str) -> Value {
    let text =
        std::fs::read_to_string(repository("tests/cases").join(name)).expect("the cases exist");
    serde_json::from_str(&text).expect("the cases are JSON")
}

/// The text of a design in `examples`.
pub fn example(name: &str) -> String {
    std::fs::read_to_string(repository("examples").join(format!("{name}.toml")))
        .expect("the example exists")
}

/// The text of an example as it was in version 1, for which there are reference values.
pub fn first_version(name: &str) -> String {
    let path = repository("tests/frozen/release_1/designs").join(format!("{name}.toml"));
    std::fs::read_to_string(path).expect("the first release has the example")
}

/// A file with these contents in a folder of its own, which lasts as long as the first value.
pub fn scratch(name: &str, contents: impl AsRef<[u8]>) -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().expect("there is a folder for temporary files");
    let path = folder.path().join(name);
    std::fs::write(&path, contents).expect("the folder can be written");
    (folder, path)
}

/// A finished run of a command.
#[derive(Debug)]
pub struct Run {
    /// The exit status.
    pub status: i32,
    /// Standard output.
    pub stdout: String,
    /// Standard error.
    pub stderr: String,
}

impl Run {
    /// Runs `command` to its end.
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().expect("the command starts");
        Self {
            status: output.status.code().expect("no signal ends the command"),
            stdout: String::from_utf8_lossy(&output.stdout).into(),
            stderr: String::from_utf8_lossy(&output.stderr).into(),
        }
    }

    /// Asserts the exit status.
    #[track_caller]
    pub fn exits(&self, status: i32) -> &Self {
        assert_eq!(self.status, status, "stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    /// Standard output, which must be one JSON value.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error} in {self:?}"))
    }

    /// Asserts that the input was refused, with a message that holds each of `words`.
    #[track_caller]
    pub fn refuses(&self, words: &[&str]) {
        self.exits(2);
        for word in words {
            assert!(self.stderr.contains(word), "no `{word}` in:\n{}", self.stderr);
        }
    }
}
