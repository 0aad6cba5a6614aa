//! The folder in which firmware is built, and in which what was built is kept.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, io};

use loopsmith_control::codegen::hash;
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;

use super::SOURCES;

/// Products beyond this many are removed, the oldest first.
const MOST_KEPT: usize = 400;
/// The lines of a failed build's output that are shown.
const LAST_LINES: usize = 40;

/// One run of cargo on the embedded sources.
pub(super) struct Build<'a> {
    /// Files to write over or beside the embedded ones.
    pub files: &'a [(&'a str, &'a str)],
    /// The crate's folder.
    pub package: &'a str,
    pub command: Command,
    /// The compiler's version.
    pub compiler: String,
    /// What it makes, under the target folder.
    pub product: String,
}

/// `LOOPSMITH_CACHE`, or `loopsmith` in the user's cache folder.
fn folder() -> PathBuf {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let users = variable("XDG_CACHE_HOME")
        .or_else(|| variable("LOCALAPPDATA"))
        .or_else(|| variable("HOME").map(|home| home.join(".cache")));
    let folder = variable("LOOPSMITH_CACHE")
        .unwrap_or_else(|| users.unwrap_or_else(env::temp_dir).join("loopsmith"));
    std::path::absolute(&folder).unwrap_or(folder)
}

impl Build<'_> {
    /// The product, from an earlier build of the same sources if there was one.
    pub fn run(mut self, progress: &dyn Progress) -> Result<PathBuf, InputError> {
        let folder = folder();
        let unusable = |error: io::Error| {
            InputError::new(format!("cannot use the cache folder {}: {error}", folder.display()))
                .with_help("set LOOPSMITH_CACHE to another folder")
        };
        let kept = SOURCES.iter().filter(|(name, _)| self.files.iter().all(|(own, _)| own != name));
        let files: Vec<&(&str, &str)> = kept.chain(self.files).collect();
        let key = hash(&format!("{files:?} {:?} {}", self.command.get_args(), self.compiler));
        let product = folder.join("products").join(format!("{key:016x}"));
        if product.is_file() {
            return Ok(product);
        }
        progress.stage("building the firmware (the first build takes a minute or two)", None);
        fs::create_dir_all(folder.join("products")).map_err(unusable)?;
        // Builds share their dependencies, so they take turns.
        let lock = File::create(folder.join("lock")).map_err(unusable)?;
        lock.lock().map_err(unusable)?;
        if product.is_file() {
            return Ok(product);
        }
        let (sources, target) = (folder.join("sources"), folder.join("target"));
        files
            .iter()
            .try_for_each(|(name, text)| write_if_changed(&sources.join(name), text))
            .map_err(unusable)?;
        let output = self
            .command
            .current_dir(sources.join(self.package))
            .arg("--target-dir")
            .arg(&target)
            .stdin(Stdio::null())
            .output();
        let output = output.map_err(|error| {
            InputError::new(format!("cannot run cargo: {error}"))
                .with_help("`loopsmith doctor` says what is missing")
        })?;
        if !output.status.success() {
            let log = String::from_utf8_lossy(&output.stderr);
            let lines: Vec<&str> = log.lines().collect();
            return Err(InputError::new(format!(
                "the firmware did not build:\n{}",
                lines[lines.len().saturating_sub(LAST_LINES)..].join("\n")
            )));
        }
        let unfinished = folder.join("unfinished");
        fs::copy(target.join(&self.product), &unfinished)
            .and_then(|_| fs::rename(&unfinished, &product))
            .map_err(unusable)?;
        prune(&folder.join("products")).map_err(unusable)?;
        Ok(product)
    }
}

/// Cargo goes by times, so an unchanged file keeps its own.
fn write_if_changed(path: &Path, text: &str) -> io::Result<()> {
    if fs::read(path).is_ok_and(|old| old == text.as_bytes()) {
        return Ok(());
    }
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    fs::write(path, text)
}

fn prune(products: &Path) -> io::Result<()> {
    let ours = |entry: &fs::DirEntry| {
        entry
            .file_name()
            .to_str()
            .is_some_and(|name| name.len() == 16 && u64::from_str_radix(name, 16).is_ok())
    };
    let mut entries = fs::read_dir(products)?
        .flatten()
        .filter(ours)
        .map(|entry| Ok((entry.metadata()?.modified()?, entry.path())))
        .collect::<io::Result<Vec<_>>>()?;
    entries.sort();
    entries.iter().rev().skip(MOST_KEPT).try_for_each(|(_, path)| fs::remove_file(path))
}
