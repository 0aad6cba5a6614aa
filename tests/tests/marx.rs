//! `loopsmith marx`.

use std::f64::consts::PI;

use loopsmith_tests::{cases, loopsmith, repository, scratch};
use serde_json::{Value, json};

fn marx(stages: usize, method: &str) -> Value {
    loopsmith!("marx", "--stages", stages.to_string(), "--method", method, "--json").exits(0).json()
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

fn designs(json: &Value) -> &[Value] {
    json["solutions"].as_array().unwrap()
}

fn near(a: &[f64], b: &[f64], tolerance: f64) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= tolerance)
}

/// Each expected design is listed once, and there is no other.
#[track_caller]
fn lists(json: &Value, expected: &[Vec<f64>], tolerance: f64) {
    assert_eq!(designs(json).len(), expected.len(), "{json}");
    for scaled in expected {
        let same = |design: &&Value| near(&numbers(&design["scaled"]), scaled, tolerance);
        assert_eq!(designs(json).iter().filter(same).count(), 1, "{scaled:?} in {json}");
    }
}

fn reference(stages: usize) -> Vec<Vec<f64>> {
    if stages == 1 {
        // B = 2, and 2f = 2² − 1.
        return vec![vec![2.0 / 3.0]];
    }
    cases("marx.json")[stages - 2]["scaled"].as_array().unwrap().iter().map(numbers).collect()
}

fn is_convex(scaled: &[f64]) -> bool {
    scaled.windows(3).all(|s| s[0] + s[2] >= 2.0 * s[1])
}

/// The number of eigenvalues of BF below `level`: the negative pivots of B − level·F⁻¹.
fn eigenvalues_below(scaled: &[f64], level: f64) -> usize {
    let (n, mut pivot) = (scaled.len() as f64, f64::INFINITY);
    let negative = |(i, s): &(usize, &f64)| {
        let diagonal = if i + 1 == scaled.len() { (n + 1.0) / n } else { 2.0 };
        pivot = diagonal - level * *s / (n * n) - 1.0 / pivot;
        pivot < 0.0
    };
    scaled.iter().enumerate().filter(negative).count()
}

/// Every design resonates at the harmonics and delivers its energy; the best conditioned is first.
#[track_caller]
fn check_designs(json: &Value) {
    for design in designs(json) {
        let scaled = numbers(&design["scaled"]);
        for (k, harmonic) in numbers(&json["harmonics"]).into_iter().enumerate() {
            let levels = [1.0 - 1e-10, 1.0 + 1e-10].map(|side| side * (harmonic * harmonic - 1.0));
            assert_eq!(levels.map(|level| eigenvalues_below(&scaled, level)), [k, k + 1]);
        }
        assert!(design["energy_left"].as_f64().unwrap() <= 1e-9);
        assert_eq!(design["regular"], is_convex(&scaled));
    }
    assert!(designs(json).is_sorted_by_key(|design| design["condition"].as_f64().unwrap()));
}

#[test]
fn the_complete_methods_give_the_reference_lists() {
    for (method, most) in [("auto", 6), ("homotopy", 6), ("rur", 5)] {
        for stages in 1..=most {
            let json = marx(stages, method);
            assert_eq!(json["complete"], true);
            lists(&json, &reference(stages), 1e-8);
            check_designs(&json);
        }
    }
}

#[test]
fn the_conditions_are_those_of_the_paper() {
    for (stages, best, worst) in [(3, 1.0387, 1.1557), (5, 1.0448, 1.2018), (6, 1.0592, 1.2065)] {
        let json = marx(stages, "auto");
        let ends = [&designs(&json)[0], designs(&json).last().unwrap()];
        assert!(near(&ends.map(|d| d["condition"].as_f64().unwrap()), &[best, worst], 1e-4));
        assert_eq!(ends[0]["regular"], true);
    }
}

#[test]
fn the_relaxation_finds_the_regular_design() {
    for stages in 3..=6 {
        let json = marx(stages, "moments");
        assert_eq!((&json["method"], &json["complete"]), (&json!("moments"), &json!(false)));
        let regular: Vec<_> = reference(stages).into_iter().filter(|s| is_convex(s)).collect();
        lists(&json, &regular, 1e-8);
    }
}

#[test]
fn where_no_design_is_regular_the_relaxation_says_so() {
    let all = loopsmith!("marx", "--harmonics", "2,4,8,10", "--method", "rur", "--json").json();
    assert!(designs(&all).iter().all(|design| !is_convex(&numbers(&design["scaled"]))));
    let run = loopsmith!("marx", "--harmonics", "2,4,8,10", "--method", "moments");
    assert!(run.exits(0).stdout.contains("there is no regular design"));
}

#[test]
fn the_methods_agree_on_other_harmonics() {
    for harmonics in ["6,2", "2,6,10", "10,12,14", "2,4,6,200", "4,8,12,16", "2,20,200,2000"] {
        let [exact, tracked] = ["rur", "homotopy"].map(|method| {
            loopsmith!("marx", "--harmonics", harmonics, "--method", method, "--json")
                .exits(0)
                .json()
        });
        assert_eq!([&exact["complete"], &tracked["complete"]], [true; 2], "{harmonics}");
        let expected: Vec<_> = designs(&exact).iter().map(|d| numbers(&d["scaled"])).collect();
        lists(&tracked, &expected, 1e-13);
        check_designs(&tracked);
    }
}

/// The designs that the manual tabulates for a number of stages.
fn tabulated(stages: usize) -> Vec<Vec<f64>> {
    let page = std::fs::read_to_string(repository("docs/marx.md")).unwrap();
    let row = |line: &str| -> Option<Vec<f64>> {
        let cells = line.strip_prefix('|')?.strip_suffix('|')?.split('|');
        cells.skip(2).map(|cell| cell.trim().parse().ok()).collect()
    };
    page.lines().filter_map(row).filter(|row| row.len() == stages).collect()
}

#[test]
fn the_tables_of_the_manual_are_true() {
    let json = marx(7, "auto");
    assert_eq!((&json["complete"], &json["regular_exists"]), (&json!(true), &json!(false)));
    check_designs(&json);
    lists(&json, &tabulated(7), 1e-6);
    // The search is independent of the homotopy that made this table, and much quicker.
    let json = marx(8, "search");
    check_designs(&json);
    lists(&json, &tabulated(8), 1e-6);
}

#[test]
fn past_the_complete_sizes_the_list_is_partial() {
    let json = marx(10, "auto");
    assert_eq!(json["complete"], false);
    assert!(designs(&json).len() >= 10);
    check_designs(&json);
}

#[test]
fn parts_are_read_with_prefixes() {
    for [c, l, v] in
        [["10n", "4.7 µH", "30k"], ["10 nF", "4u7", "30 kV"], ["1e-8", "4,7μH", "30000"]]
    {
        let parts = ["--capacitance", c, "--inductance", l, "--voltage", v];
        let mut command = loopsmith_tests::command!();
        command.args(["marx", "--stages", "2", "--json"]).args(parts);
        let json = loopsmith_tests::Run::of(&mut command).exits(0).json();
        let value = |key: &str| json[key].as_f64().unwrap();
        assert_eq!([value("load_capacitance"), value("load_inductance")], [5e-9, 9.4e-6]);
        assert_eq!(value("peak_voltage"), 60e3);
        assert!((value("transfer_time") / (PI * 4.7e-14f64.sqrt()) - 1.0).abs() < 1e-14);
        let capacitors = numbers(&designs(&json)[0]["parasitic_capacitors"]);
        assert!(near(&capacitors, &[0.631201824e-8 / 4.0, 1.126598632e-8 / 4.0], 1e-17));
    }
}

#[test]
fn wider_tolerances_lose_more_energy() {
    let [none, narrow, wide] = ["0%", "0.5%", "1%"].map(|tolerance| {
        let json = loopsmith!("marx", "--stages", "3", "--tolerance", tolerance, "--json").json();
        let delivered = &designs(&json)[0]["delivered"];
        ["mean", "percentile_5", "worst_found"].map(|key| 1.0 - delivered[key].as_f64().unwrap())
    });
    assert!(near(&none, &[0.0; 3], 1e-12) && wide.is_sorted());
    // At an optimum the loss is quadratic in the errors.
    assert!((0..3).all(|k| (wide[k] / narrow[k] - 4.0).abs() < 0.2), "{wide:?} {narrow:?}");
}

#[test]
fn the_plot_has_its_panels_and_spares_other_files() {
    let (folder, own) = scratch("own.svg", "mine");
    loopsmith!("marx", "--stages", "2", "--plot", own).exits(2);
    assert_eq!(std::fs::read_to_string(own).unwrap(), "mine");
    let path = folder.path().join("marx.svg");
    loopsmith!("marx", "--stages", "2", "--plot", path).exits(0);
    let svg = std::fs::read_to_string(&path).unwrap();
    for title in ["Storage capacitors", "Inductors", "Energy", "Pseudospectra of design 2"] {
        assert!(svg.contains(title), "{title}");
    }
    loopsmith!("marx", "--stages", "2", "--plot", path, "--design", "3").refuses(&["has 2"]);
}

#[test]
fn bad_input_is_refused_with_the_reason() {
    for (option, value, reason) in [
        ("--harmonics", "2,3,6", "3 is odd"),
        ("--harmonics", "2,4,4", "4 is repeated"),
        ("--harmonics", "0,2,4", "0 is not positive"),
        ("--harmonics", "-2,2,4", "-2 is not positive"),
        ("--harmonics", "2,4", "3 stages need 3 harmonics"),
        ("--harmonics", "2,4,6.5", "not a harmonic"),
        ("--harmonics", "2,4,2000000", "limit"),
        ("--capacitance", "10 nH", "farads"),
        ("--capacitance", "0", "positive"),
        ("--voltage", "1,000", "decimals or thousands"),
        ("--tolerance", "5", "5%"),
    ] {
        loopsmith!("marx", "--stages", "3", option, value).refuses(&[reason]);
    }
    for (stages, method) in [("0", "auto"), ("17", "auto"), ("7", "rur"), ("10", "homotopy")] {
        loopsmith!("marx", "--stages", stages, "--method", method).refuses(&["limit"]);
    }
}
