//! Text in any of the encodings that editors and spreadsheets save.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use loopsmith_math::error::InputError;

/// How much of a stream is looked at to tell its encoding.
const SNIFF_BYTES: usize = 1 << 16;

/// A text that errors can point into, with the name to show for it.
#[derive(Clone, Debug)]
pub struct Source {
    /// A path, or a description such as `<command line>`.
    pub name: String,
    /// UTF-8, with `\n` ending each line.
    pub text: String,
}

impl Source {
    /// A text that was given on the command line.
    pub fn inline(text: impl Into<String>) -> Self {
        Self { name: "<command line>".into(), text: text.into() }
    }

    /// Reads a whole file of at most `limit` bytes.
    ///
    /// UTF-8 and UTF-16 are told apart with or without a byte-order mark, and anything else is
    /// read as Windows-1252. Line ends become `\n`.
    ///
    /// # Errors
    /// If the file cannot be read, is past the limit, or is not text.
    pub fn read(path: &Path, limit: u64) -> Result<Self, InputError> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
            .map_err(|error| unreadable(path, &error))?;
        let name = path.display().to_string();
        if bytes.len() as u64 > limit {
            return Err(InputError::new(format!(
                "{name} is larger than the limit of {limit} bytes"
            )));
        }
        let (text, _, _) = sniff(&bytes, true).decode(&bytes);
        if text.contains('\0') {
            return Err(InputError::new(format!("{name} is not a text file"))
                .with_help("save it as plain text, in UTF-8"));
        }
        let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
        Ok(Self { name, text: text.replace("\r\n", "\n").replace('\r', "\n") })
    }

    /// Reads `argument` as a file if there is one of that name, and else takes it as the text.
    ///
    /// # Errors
    /// As [`Source::read`].
    pub fn file_or_inline(argument: &str, limit: u64) -> Result<Self, InputError> {
        let path = Path::new(argument);
        if path.exists() && !path.is_dir() {
            Self::read(path, limit)
        } else {
            Ok(Self::inline(argument))
        }
    }
}

/// Opens a file of any size as a stream of UTF-8, with encodings as in [`Source::read`].
///
/// Line ends stay as they are.
///
/// # Errors
/// If the file cannot be read.
pub fn open_stream(path: &Path) -> Result<impl Read + use<>, InputError> {
    let file = File::open(path).map_err(|error| unreadable(path, &error))?;
    let mut reader = BufReader::with_capacity(SNIFF_BYTES, file);
    let start = reader.fill_buf().map_err(|error| unreadable(path, &error))?;
    let encoding = sniff(start, start.len() < SNIFF_BYTES);
    Ok(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).strip_bom(true).build(reader))
}

fn unreadable(path: &Path, error: &std::io::Error) -> InputError {
    InputError::new(format!("cannot read {}: {error}", path.display()))
}

/// The encoding of a file that starts with `bytes`, which are all of it if `whole`.
fn sniff(bytes: &[u8], whole: bool) -> &'static Encoding {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return encoding;
    }
    // Mostly Latin text in UTF-16 has a zero in every other byte.
    let mostly_zero = |start| {
        bytes.iter().skip(start).step_by(2).filter(|byte| **byte == 0).count() * 4 > bytes.len()
    };
    match std::str::from_utf8(bytes) {
        _ if mostly_zero(1) => UTF_16LE,
        _ if mostly_zero(0) => UTF_16BE,
        Err(error) if whole || error.error_len().is_some() => WINDOWS_1252,
        _ => encoding_rs::UTF_8,
    }
}
