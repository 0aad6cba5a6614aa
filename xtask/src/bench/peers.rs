//! Gets the peers from Debian and from PyPI, and names those that it cannot get.

use std::path::PathBuf;

use anyhow::Result;
use loopsmith::hil::toolchain::ensure_program;

use super::Bench;
use crate::python;

/// Passes on what was found, or says in the report why the peer is missing.
fn or_name<T>(peer: &str, found: Result<T>) -> Option<T> {
    found.map_err(|error| println!("Peer not available: {peer} ({error:#}).\n")).ok()
}

impl Bench {
    /// The path of `program`, after installing these Debian packages if it is missing.
    pub fn debian_peer(&self, program: &str, packages: &[&str]) -> Option<PathBuf> {
        let found = ensure_program(program, packages, self.yes).map_err(Into::into);
        or_name(program, found)
    }

    /// The Python of a virtual environment in the target folder, with these PyPI packages.
    pub fn python_peer(&self, packages: &[&str]) -> Option<PathBuf> {
        or_name(&packages.join(", "), python::with(&self.target.join("peers"), packages, self.yes))
    }
}
