//! Input past a limit is refused before it can use memory or processor time.
#![cfg(target_os = "linux")]

use std::ffi::OsStr;
use std::fs::File;

use loopsmith_tests::{Run, command_at, scratch};

/// The shell's caps: 600 MB of address space, and five seconds of processor time.
const CAPS: &str = "ulimit -v 600000 && ulimit -t 5 && exec \"$@\"";

/// Runs a command line in which `FILE` stands for `file`.
#[track_caller]
fn refused(line: &str, file: &OsStr, words: &str) {
    let arguments = line.split(' ').map(|word| if word == "FILE" { file } else { word.as_ref() });
    let mut shell = command_at("sh");
    shell.args(["-c", CAPS, "sh", env!("CARGO_BIN_EXE_loopsmith-under-test")]).args(arguments);
    let run = Run::of(shell.env("RAYON_NUM_THREADS", "2"));
    assert!(run.status == 2 && run.stderr.contains(words), "{line}: {:.900}", run.stderr);
}

fn each(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

#[test]
fn every_reader_of_formulas_refuses_towers_and_nests() {
    let nest = format!("{}s{}", "(".repeat(200_000), ")".repeat(200_000));
    for formula in ["s*9^9^9^9", "s*1e999999999", "(s + 1)^999999999", &nest] {
        let (_folder, file) = scratch("formula.txt", formula);
        for line in ["norm FILE", "envelope FILE --omega 1", "solve FILE"] {
            refused(line, file.as_ref(), "limit");
        }
        let (_folder, file) = scratch("design.toml", format!("plant.tf = '1/({formula})'"));
        refused("design FILE", file.as_ref(), "limit");
    }
}

#[test]
fn a_huge_file_is_not_read() {
    let (_folder, file) = scratch("huge", "");
    File::options().write(true).open(&file).unwrap().set_len(1 << 33).unwrap();
    for line in [
        "design FILE",
        "verify FILE",
        "simulate examples/buck.toml --scenario FILE",
        "norm FILE",
        "envelope FILE --omega 1",
        "solve FILE",
        "sdp FILE",
        "identify FILE --input 1 --output 2 --na 1 --nb 1 --degree 1",
    ] {
        refused(line, file.as_ref(), "huge");
    }
}

#[test]
fn files_past_their_limits_are_refused() {
    let range = |i| format!("parameters.p{i} = {{ min = 1, max = 2 }}");
    let squared = |i| format!("constants.c{} = 'c{i}*c{i} + 1'", i + 1);
    let row = each(40, ", ", |_| "1/(s + 1)".into());
    let cases = [
        ("design FILE", format!("plant.tf = '1/s'\n{}", each(17, "\n", range)), "16"),
        ("design FILE", "plant.tf = '1/(s + 1)^25'".into(), "24"),
        (
            "design FILE",
            format!("plant.tf = 'c90/s'\nconstants.c0 = 3\n{}", each(90, "\n", squared)),
            "limit",
        ),
        ("design FILE", format!("plant.num = {}", "[".repeat(200_000)), "large"),
        ("hil FILE", "plant.tf = '1/(s + 1)^13'\ncontroller.sample_rate = 100".into(), "12"),
        ("simulate examples/buck.toml --scenario FILE", "duration = 1e12".into(), "samples"),
        ("norm FILE", "1/(s + 1)^501".into(), "500"),
        ("norm FILE", format!("[{row}]"), "32"),
        ("solve FILE", each(501, "\n", |i| format!("x{i} = 1")), "500"),
        ("solve FILE", "x^2001 = 1".into(), "2000"),
        ("sdp FILE", "2000000000\n1\n2\n1\n".into(), "limit"),
        ("sdp FILE", "1\n1\n2000000000\n1\n1 1 1 1 1\n".into(), "limit"),
    ];
    for (line, text, words) in cases {
        let (_folder, file) = scratch("large", text);
        refused(line, file.as_ref(), words);
    }
}

#[test]
fn options_past_their_limits_are_refused() {
    let identify = "identify examples/valve.csv --input 2 --output 3";
    for (line, words) in [
        ("design examples/buck.toml --digits 100001", "1..=100000"),
        ("design examples/buck.toml --sweep 100001", "1..=100000"),
        ("norm 1/(s+1) --digits 10001", "1..=10000"),
        ("riccati --order 8", "1 to 7"),
        ("marx --stages 1000000000", "limit of 16"),
        ("marx --stages 12 --method rur", "limit of 6"),
        ("minimize x^62", "limit of 60"),
        ("minimize 9^9^9^9*x", "limit"),
        (&format!("{identify} --na 1000000 --nb 1 --degree 1"), "60"),
        (&format!("{identify} --na 1:60 --nb 1:60 --degree 1:3"), "limit of 2000"),
    ] {
        refused(line, "".as_ref(), words);
    }
}
