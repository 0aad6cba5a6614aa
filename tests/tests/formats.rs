//! Files that were stored with a release open in every later one.

use loopsmith_tests::{loopsmith, repository, scratch};

const DESIGN: &str = "tests/cases/version_1/design.toml";
const SCENARIO: &str = "tests/cases/version_1/scenario.toml";

#[test]
fn designs_of_version_1_keep_their_meaning() {
    let result = loopsmith!("design", DESIGN, "--json").exits(0).json();
    assert!(result["order"] == 4 && result["at"]["lag"] == 1.0 && result["name"] == "every_key");
    let gamma_opt = |result: &serde_json::Value| -> f64 {
        result["gamma_opt"]["lo"].as_str().unwrap().parse().unwrap()
    };
    assert!((result["gamma"].as_f64().unwrap() / gamma_opt(&result) - 1.2).abs() < 1e-12);

    // For c/(s − p), γ_opt² = 1 + ((p + √(p² + c²))/c)².
    let result = loopsmith!("design", "tests/cases/version_1/lists.toml", "--json").exits(0).json();
    let expected = ((2.0 + 13_f64.sqrt()) / 3.0).hypot(1.0);
    assert!((gamma_opt(&result) / expected - 1.0).abs() < 1e-12 && result["gamma"] == 4.0);

    let result =
        loopsmith!("design", "tests/cases/version_1/crossover.toml", "--json").exits(0).json();
    assert!(result["gamma"] == "inf" && result["margins"]["stable"] == true);
}

#[test]
fn a_scenario_of_version_1_keeps_its_meaning() {
    let result = loopsmith!("simulate", DESIGN, "--scenario", SCENARIO, "--json").exits(0).json();
    assert!(result["samples"] == 6000 && result["adaptive"]["fault"].is_null(), "{result}");
    assert!((result["estimate"]["gain"].as_f64().unwrap() / 3.0 - 1.0).abs() < 0.05, "{result}");
    assert!((result["estimate"]["lag"].as_f64().unwrap() - 1.2).abs() < 1e-6);
}

#[test]
fn files_of_a_later_version_are_refused_as_such() {
    let later = |path| {
        let text = std::fs::read_to_string(repository(path)).unwrap();
        scratch("later.toml", text.replace("version = 1", "version = 3\nnew_key = 1"))
    };
    let ((_one, design), (_two, scenario)) = (later(DESIGN), later(SCENARIO));
    loopsmith!("design", design).refuses(&["newer version", "later.toml"]);
    loopsmith!("simulate", DESIGN, "--scenario", scenario)
        .refuses(&["newer version", "later.toml"]);
}
