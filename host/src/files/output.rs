//! Output files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use loopsmith_control::codegen::MARK;
use loopsmith_math::error::InputError;
use tempfile::NamedTempFile;

/// How far into a file its mark may stand.
const MARK_WITHIN: u64 = 4096;

/// Temporary files that an interrupt must remove.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Which existing file an output may replace. An empty file always may be.
#[derive(Clone, Copy, Debug)]
pub enum Replace<'a> {
    /// None, for files that users go on to edit.
    Nothing,
    /// One with [`MARK`] near its top.
    Marked,
    /// One that starts with this text, for formats without comments, such as CSV.
    StartingWith(&'a str),
    /// Any, because the user said so.
    Anything,
}

/// A file being written beside its destination, which [`Output::finish`] moves into place.
#[derive(Debug)]
pub struct Output {
    path: PathBuf,
    temporary: BufWriter<NamedTempFile>,
}

impl Output {
    /// Starts an output. Call this before long work, so that a refusal comes at once.
    ///
    /// # Errors
    /// If `path` holds a file that `replace` does not cover, or its folder cannot be written.
    pub fn create(path: &Path, replace: Replace<'_>) -> Result<Self, InputError> {
        if !may_replace(path, replace).map_err(|error| unwritable(path, &error))? {
            return Err(InputError::new(format!(
                "{} exists, and may hold your own work",
                path.display()
            ))
            .with_help("choose another name, or pass --force to replace it"));
        }
        let folder =
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut unfinished = unfinished();
        let temporary = fs::create_dir_all(folder)
            .and_then(|()| {
                tempfile::Builder::new()
                    .prefix(".loopsmith-")
                    .make_in(folder, |name| File::create_new(name))
            })
            .map_err(|error| unwritable(path, &error))?;
        unfinished.push(temporary.path().into());
        Ok(Self { path: path.into(), temporary: BufWriter::new(temporary) })
    }

    /// Where the file will be.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Appends `rest` and moves the file into place.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn finish(mut self, rest: impl AsRef<[u8]>) -> Result<(), InputError> {
        self.temporary
            .write_all(rest.as_ref())
            .and_then(|()| self.temporary.into_inner().map_err(io::IntoInnerError::into_error))
            .and_then(|file| file.persist(&self.path).map_err(|failure| failure.error))
            .map(drop)
            .map_err(|error| unwritable(&self.path, &error))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.temporary.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.temporary.flush()
    }
}

/// Removes every unfinished output, for a process that is about to exit without unwinding.
///
/// No other output can start while the result is held.
#[must_use]
pub fn discard_unfinished() -> impl Sized {
    let mut unfinished = unfinished();
    for path in unfinished.drain(..) {
        // Finished outputs are no longer under their temporary name.
        let _ = fs::remove_file(path);
    }
    unfinished
}

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

fn may_replace(path: &Path, replace: Replace<'_>) -> io::Result<bool> {
    match fs::metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(true),
        Ok(metadata) if !metadata.is_file() => {
            return Err(io::Error::other("it is not a regular file"));
        }
        other => other?,
    };
    let mut start = Vec::new();
    File::open(path)?.take(MARK_WITHIN).read_to_end(&mut start)?;
    let start = String::from_utf8_lossy(&start);
    Ok(start.is_empty()
        || match replace {
            Replace::Nothing => false,
            Replace::Marked => start.contains(MARK),
            Replace::StartingWith(text) => start.starts_with(text),
            Replace::Anything => true,
        })
}

fn unwritable(path: &Path, error: &io::Error) -> InputError {
    InputError::new(format!("cannot write {}: {error}", path.display()))
}
