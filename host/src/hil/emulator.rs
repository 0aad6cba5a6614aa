//! QEMU's STM32F405, as a child that does not outlive us.

use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};

use loopsmith_math::error::InputError;

use super::toolchain::EMULATOR;

/// Every emulator that runs, with its guard.
static RUNNING: Mutex<Vec<(Child, Option<Child>)>> = Mutex::new(Vec::new());

/// A running emulator. It stops when this is dropped, and when the process ends in any way.
#[derive(Debug)]
pub struct Emulator {
    id: u32,
}

impl Emulator {
    /// The command that runs an image, less its serial ports.
    ///
    /// Each instruction takes 32 ns of the emulated clock, or 5.4 ticks of the system timer, so that
    /// the test image counts them exactly.
    pub fn command(image: &Path) -> Command {
        let mut command = Command::new(EMULATOR);
        command
            .args([
                "-M",
                "netduinoplus2",
                "-display",
                "none",
                "-monitor",
                "none",
                "-icount",
                "shift=5",
                "-kernel",
            ])
            .arg(image);
        command
    }

    /// Runs an image, and returns the two ends of its first UART.
    ///
    /// # Errors
    /// If the emulator does not start.
    pub fn start(image: &Path) -> Result<(Self, ChildStdout, ChildStdin), InputError> {
        Self::spawn(Self::command(image).args(["-serial", "stdio"]))
    }

    /// Runs a command from [`Emulator::command`], and returns its standard output and input.
    ///
    /// # Errors
    /// If it does not start.
    pub fn spawn(command: &mut Command) -> Result<(Self, ChildStdout, ChildStdin), InputError> {
        let failed = |why: &dyn std::fmt::Display| {
            InputError::new(format!("cannot start {EMULATOR}: {why}"))
                .with_help("`loopsmith doctor` says what is missing")
        };
        let mut running = running();
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .map_err(|error| failed(&error))?;
        let (emulator, pipes) =
            (Self { id: child.id() }, child.stdout.take().zip(child.stdin.take()));
        // Only we hold the guard's pipe, so it closes however we end, even when killed outright.
        let script = "trap '' INT TERM HUP; read line; kill -9 \"$0\"";
        let guard = Command::new("/bin/sh")
            .args(["-c", script, &child.id().to_string()])
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn();
        running.push((child, guard.ok()));
        drop(running);
        pipes
            .map(|(output, input)| (emulator, output, input))
            .ok_or_else(|| failed(&"it has no pipes"))
    }
}

impl Drop for Emulator {
    fn drop(&mut self) {
        running().extract_if(.., |(child, _)| child.id() == self.id).for_each(stop);
    }
}

/// Stops every emulator, for a process that is about to exit without unwinding.
pub(crate) fn stop_all() {
    running().drain(..).for_each(stop);
}

fn running() -> MutexGuard<'static, Vec<(Child, Option<Child>)>> {
    RUNNING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The guard goes first, so that it cannot kill a later process with the same number.
fn stop((emulator, guard): (Child, Option<Child>)) {
    for mut child in guard.into_iter().chain([emulator]) {
        // Either fails only if the child has gone already.
        let _ = child.kill();
        let _ = child.wait();
    }
}
