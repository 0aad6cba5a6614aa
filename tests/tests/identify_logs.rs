//! Logs as people save them: each gives the samples of the clean file, or a message.

use loopsmith_tests::{Run, command, repository, scratch};

fn samples() -> Vec<[f64; 2]> {
    (0..30).map(|k| [f64::from(k * k % 17 - 8) / 4.0, f64::from(k * 1237 % 4001) + 0.25]).collect()
}

/// The samples, each written by `row` from its number and its two values.
fn table(header: &str, row: impl Fn(usize, f64, f64) -> String) -> String {
    let rows = samples().into_iter().enumerate().map(|(k, [u, y])| row(k, u, y) + "\n");
    header.to_owned() + &rows.collect::<String>()
}

fn clean() -> String {
    table("u,y\n", |_, u, y| format!("{u},{y}"))
}

#[test]
fn every_encoding_gives_the_same_fit() {
    let text = std::fs::read_to_string(repository("tests/cases/local_minima.csv"))
        .unwrap()
        .replacen("u,y", "µ,y °C", 1);
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{text}").encode_utf16().flat_map(bytes).collect()
    };
    let encodings: [Vec<u8>; 5] = [
        format!("\u{feff}{text}").into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        text.chars().map(|letter| letter as u8).collect(),
    ];
    let folder = tempfile::tempdir().unwrap();
    let fit = |bytes: &[u8]| {
        std::fs::write(folder.path().join("log.csv"), bytes).unwrap();
        let arguments =
            "identify log.csv --input µ --na 1 --nb 2 --degree 2 --json --output".split(' ');
        Run::of(command!().current_dir(&folder).args(arguments).arg("y °C")).exits(0).json()
    };
    let expected = fit(text.as_bytes());
    encodings.iter().for_each(|bytes| assert_eq!(fit(bytes), expected));
}

#[test]
fn names_tell_the_code_page() {
    let pages: [(&[u8], [&str; 2]); 3] = [
        (b"\xc2\xf5\xee\xe4,\xc2\xfb\xf5\xee\xe4", ["вход", "Выход"]),
        (b"Nap\xect\xed,y", ["Napětí", "y"]),
        (b"\x93\xfc\x97\xcd,\x8f\x6f\x97\xcd", ["入力", "出力"]),
    ];
    let fit = |header: &[u8], [input, output]: [&str; 2]| {
        let (_folder, path) = scratch("log.csv", [header, &clean().as_bytes()[3..]].concat());
        let orders = "--na 1 --nb 1 --degree 2 --json".split(' ');
        let columns = ["--input", input, "--output", output];
        Run::of(command!().arg("identify").arg(path).args(columns).args(orders)).exits(0).json()
    };
    let expected = fit(b"u,y", ["u", "y"]);
    pages.into_iter().for_each(|(header, names)| assert_eq!(fit(header, names), expected));
}

#[test]
fn no_row_of_a_fit_spans_a_gap() {
    // Two exact runs of y(t) = y(t−1)/2 + u(t−1), the second from another state.
    let (mut text, mut y) = ("u,y\n".to_string(), 0.0);
    for (k, [u, _]) in samples().into_iter().enumerate() {
        text += &if k == 15 { "n/a,n/a\n".into() } else { format!("{u},{y}\n") };
        y = if k == 15 { 100.0 } else { 0.5 * y + u };
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let arguments = "--input u --output y --na 1 --nb 1 --degree 1 --json --skip-gaps".split(' ');
    let run = Run::of(command!().arg("identify").arg(file.path()).args(arguments));
    let json = run.exits(0).json();
    assert!(
        json["rows"] == 27
            && json["sse"].as_f64().unwrap() < 1e-20
            && run.stderr.contains("line 17"),
        "{json}"
    );
}
