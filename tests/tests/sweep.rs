//! `design --sweep`: many points of the box in floating point.

use loopsmith_tests::{cases, loopsmith, scratch};
use serde_json::Value;

/// The reference values are of version 1.
const BUCK: &str = "tests/frozen/release_1/designs/buck.toml";

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn a_first_order_plant_follows_its_closed_form() {
    // For 3/(s − p), X = 9·Y = p + √(p² + 9), and γ_opt² = 1 + X·Y.
    let text = "parameters.p = { min = -2, max = 2, nominal = 0 }\nplant.tf = \"3/(s - p)\"\n";
    let (_folder, path) = scratch("pole.toml", text);
    let json = loopsmith!("design", path, "--sweep", "41", "--json").exits(0).json();
    let points = json["points"].as_array().unwrap();
    assert!(points.len() == 41 && json["proved"] == false && json["unsolved"] == 0);
    for (k, point) in points.iter().enumerate() {
        let p = k as f64 / 10.0 - 2.0;
        let gamma = ((p + p.hypot(3.0)) / 3.0).hypot(1.0);
        assert!((number(&point["at"]["p"]) - p).abs() < 1e-15, "{point}");
        assert!((number(&point["gamma_opt"]) - gamma).abs() < 1e-10, "{point}");
        assert!((number(&point["gamma"]) - 1.1 * gamma).abs() < 1e-10, "{point}");
    }
    assert_eq!((&json["best"], &json["worst"]), (&points[0], &points[40]));
}

#[test]
fn the_csv_holds_the_reference_controller_and_fills_the_box() {
    let (_folder, path) = scratch("sweep.csv", "");
    let sweep = || loopsmith!("design", BUCK, "--sweep", "404", "--csv", path);
    (0..2).for_each(|_| assert!(sweep().exits(0).stdout.contains("not proved")));
    let text = std::fs::read_to_string(&path).unwrap();
    assert!(text.starts_with("point,gamma_opt,gamma,at.Vin,at.Rload,num.s4,num.s3,"), "{text}");
    let cells = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    let rows: Vec<Vec<f64>> = text.lines().skip(1).map(cells).collect();

    let case = &cases("designs.json")[1];
    assert_eq!(rows[0][3..6], [number(&case["at"]["Vin"]), number(&case["at"]["Rload"]), 0.0]);
    let expected = ["num", "den"].iter().flat_map(|part| case[part].as_array().unwrap());
    assert_eq!(expected.clone().count(), rows[0][6..].len());
    for (found, expected) in rows[0][6..].iter().zip(expected.map(number)) {
        assert!((found - expected).abs() <= 1e-8 * expected.abs(), "{found} against {expected}");
    }
    // By ratio, the middle of the box is at 18 V and 5 ohm.
    for quarter in [(false, false), (false, true), (true, false), (true, true)] {
        let inside = rows.iter().filter(|row| (row[3] < 18.0, row[4] < 5.0) == quarter).count();
        assert!((95..=107).contains(&inside), "{inside}");
    }
    std::fs::write(&path, "mine").unwrap();
    sweep().refuses(&["exists"]);
}

#[test]
fn held_parameters_stay_and_impossible_sweeps_are_refused() {
    let file = "examples/two_mass.toml";
    let json = loopsmith!("design", file, "--sweep", "3", "--at", "k=1.5", "--json").json();
    let at = |k: usize| ["k", "m2"].map(|name| number(&json["points"][k]["at"][name]));
    assert_eq!([0, 1, 2].map(at), [[1.5, 0.5], [1.5, 1.0], [1.5, 2.0]]);
    loopsmith!("design", file, "--sweep", "3", "--at", "k=1,m2=1").refuses(&["no parameter"]);
    loopsmith!("design", file, "--sweep", "100001").refuses(&["100000"]);
    loopsmith!("design", file, "--csv", "sweep.csv").refuses(&["--sweep"]);
}
