//! `loopsmith sdp`: SDPA files, good and bad.

use loopsmith_tests::{Run, loopsmith, repository};

/// Minimise x + y where [x 1; 1 y] ⪰ 0 and x ≥ 2, so the optimum is 2.5 at (2, 1/2).
const HYPERBOLA: &str = "2\n2\n2 -1\n1 1\n0 1 1 2 -1\n0 2 1 1 2\n1 1 1 1 1\n1 2 1 1 1\n2 1 2 2 1\n";

fn run_on(text: impl AsRef<[u8]>, options: &[&str]) -> Run {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("problem.dat-s");
    std::fs::write(&path, text).unwrap();
    Run::of(loopsmith_tests::command!().args(["sdp", "--json"]).arg(path).args(options))
}

#[test]
fn too_few_iterations_fail_with_the_figures_reached() {
    let json = run_on(HYPERBOLA, &["--max-iterations", "1"]).exits(1).json();
    assert_eq!((json["status"].as_str(), json["iterations"].as_u64()), (Some("stalled"), Some(1)));
    assert!(json["gap"].as_f64().unwrap() > 1e-3);
}

#[test]
fn bounds_of_1e20_stand_for_none() {
    let json = run_on(include_str!("../cases/claims/bounds_of_1e20.dat-s"), &[]).exits(0).json();
    assert_eq!(json["status"], "optimal");
    assert!((json["objective"].as_f64().unwrap() + 6.0).abs() < 1e-5, "{json}");
}

#[test]
fn the_example_writes_its_solution_and_spares_other_files() {
    let folder = tempfile::tempdir().unwrap();
    let (problem, path) = (repository("examples/lyapunov.dat-s"), folder.path().join("p.sol"));
    for _ in 0..2 {
        loopsmith!("sdp", problem, "--solution", path).exits(0);
    }
    let text = std::fs::read_to_string(&path).unwrap();
    let x = text.lines().nth(1).unwrap().split(' ').map(|word| word.parse::<f64>().unwrap());
    assert!(x.zip([1.25, 0.25, 0.25]).all(|(found, exact)| (found - exact).abs() < 1e-6), "{text}");
    assert!(text.contains("\n2 1 1 2 "));
    std::fs::write(&path, "mine").unwrap();
    loopsmith!("sdp", problem, "--solution", path).refuses(&["exists"]);
}

#[test]
fn files_as_they_occur_give_the_same_answer() {
    let wild = "\"a title, 3 by 3\"\n* more\n 2 = mDIM\n 2 = nBLOCK\n(2, -1) = bLOCKsTRUCT\n\n{+1.0,\n 1.0D+00}\n\
                2,1,2,2,1.\n0\t1\t2\t1\t-1e0\n0 1 1 2 -1\n* a note\n0 2 1 1 2\n1 1 1 1 1\n1 2 1 1 1 * last\n";
    let utf16: Vec<u8> =
        format!("\u{feff}{wild}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let clean = run_on(HYPERBOLA, &[]).exits(0).json();
    assert!((clean["objective"].as_f64().unwrap() - 2.5).abs() < 1e-6);
    for bytes in [wild.into(), wild.replace('\n', "\r\n").into_bytes(), utf16] {
        assert_eq!(run_on(bytes, &[]).exits(0).json(), clean);
    }
}

#[test]
fn bad_files_are_refused_by_line() {
    let changed = |from: &str, to: &str| HYPERBOLA.replacen(from, to, 1);
    for (text, words) in [
        (String::new(), ["line 1", "ends before"]),
        ("2\n2\n2 -1\n1".into(), ["line 4", "ends before the costs"]),
        (changed("2 1 2 2 1\n", "2 1 2"), ["line 9", "cut short"]),
        (changed("2 1 2 2 1\n", ""), ["line 8", "matrix 2 of 2"]),
        (changed("1 1 1 1 1", "3 1 1 1 1"), ["line 7", "matrix number is 3"]),
        (changed("1 1 1 1 1", "1 0 1 1 1"), ["line 7", "block number is 0"]),
        (changed("1 1 1 1 1", "1 1 1 3 1"), ["line 7", "column is 3"]),
        (changed("1 1 1 1 1", "1 1 1 1 NaN"), ["line 7", "not a finite number"]),
        (changed("1 1 1 1 1", "1 1 1 1 1e999"), ["line 7", "not a finite number"]),
        (changed("1 1 1 1 1", "1 1 1 1 1,5"), ["line 7", "sixth"]),
        (changed("1 1 1 1 1", "0 1 2 1 7"), ["line 7", "line 5 gave this entry another value"]),
        (changed("2 -1", "-2 -1"), ["line 5", "off the diagonal"]),
        (changed("2 -1", "2000000000 -1"), ["line 3", "limit"]),
        (changed("2 -1", "2 -9223372036854775808"), ["line 3", "limit"]),
        (changed("2\n", "99999999999\n"), ["line 1", "limit"]),
        (changed("\n1 1\n", "\n1\n"), ["line 5", "too many numbers"]),
    ] {
        run_on(text, &[]).refuses(&["problem.dat-s", words[0], words[1]]);
    }
}
