//! The promises made to users of the first release, held against `tests/frozen/release_1`.

mod commands;
mod designs;
mod old_core;
mod programs;

use std::fs;
use std::path::{Path, PathBuf};

use loopsmith_tests::repository;
use serde_json::Value;

/// A path among the frozen files.
fn frozen(path: &str) -> PathBuf {
    repository("tests/frozen/release_1").join(path)
}

/// The rows of a frozen JSON file.
fn recorded(name: &str) -> Vec<Value> {
    serde_json::from_slice(&fs::read(frozen(name)).unwrap()).unwrap()
}

fn strings(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().unwrap().iter().map(|item| item.as_str().unwrap())
}

/// The files under a folder, in order, each by its path from there.
fn files_under(folder: &Path) -> Vec<String> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            files.extend(files_under(&entry.path()).iter().map(|file| format!("{name}/{file}")));
        } else {
            files.push(name);
        }
    }
    files.sort();
    files
}

/// Copies a frozen folder, and gives its files back their names.
pub fn thaw(folder: &str, to: &Path) {
    for file in files_under(&frozen(folder)) {
        let copy = to.join(file.trim_end_matches(".in"));
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::write(copy, fs::read(frozen(folder).join(file)).unwrap()).unwrap();
    }
}

#[test]
fn nobody_has_edited_the_frozen_files() {
    let bytes = files_under(&frozen(""))
        .into_iter()
        .flat_map(|file| [fs::read(frozen(&file)).unwrap(), file.into_bytes()].concat());
    let fnv_1a = bytes.fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
    });
    assert_eq!(
        fnv_1a, 0x528d_a93d_87ed_fc13,
        "restore tests/frozen/release_1, and mend the program"
    );
}
