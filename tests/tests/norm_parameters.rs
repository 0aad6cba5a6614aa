//! `norm --param`: the paper's cells, textbook formulas, plots and refusals.

use loopsmith_tests::loopsmith;
use serde_json::Value;

const PAPER: &str = "1/((s^2 + 2*xi*s + 1)*(s + 1))";

fn column<'a>(list: &'a Value, key: &str) -> Vec<&'a str> {
    list.as_array().unwrap().iter().map(|item| item[key].as_str().unwrap_or("")).collect()
}

#[test]
fn the_papers_example_has_its_boundaries() {
    let answer = loopsmith!("norm", PAPER, "--param", "xi=0:inf", "--json").exits(0).json();
    assert_eq!(
        column(&answer["boundaries"], "polynomial"),
        ["xi", "2*xi - 1", "xi - 1", "4*xi^2 - 5"]
    );
    assert_eq!(column(&answer["cells"], "region"), ["xi = 0", "0 < xi < 1/2", "xi >= 1/2"]);
    assert_eq!(column(&answer["cells"], "kind"), ["infinite", "finite", "finite"]);
    assert_eq!(answer["cells"][2]["polynomial"], "gamma^2 - 1");
    let apart = loopsmith!("norm", PAPER, "--param", "xi=0:inf", "--all-cells", "--json").json();
    assert_eq!(apart["cells"].as_array().unwrap().len(), 8);
}

#[test]
fn an_unstable_mode_that_cancels_has_cells_of_its_own() {
    let model = "A = [-1, 0; 0, k]; B = [1; 0]; C = [1, 0]";
    let answer = loopsmith!("norm", model, "--param", "k=-1:1", "--json").exits(0).json();
    assert_eq!(column(&answer["cells"], "region"), ["-1 <= k < 0", "0 <= k <= 1"]);
    for (cell, internally) in answer["cells"].as_array().unwrap().iter().zip([true, false]) {
        assert!(cell["stable"] == true && cell["internally_stable"] == internally, "{cell}");
    }
    let said = loopsmith!("norm", model, "--param", "k=-1:1").stdout;
    assert_eq!(said.matches("A has an unstable mode that cancels").count(), 1, "{said}");
}

#[test]
fn a_second_order_system_has_the_textbook_formulas() {
    let run = loopsmith!(
        "norm",
        "1/(s^2 + a*s + b)",
        "--param",
        "a=0:inf",
        "--param",
        "b=0:inf",
        "--json"
    );
    let cells = &run.exits(0).json()["cells"];
    assert_eq!(
        column(cells, "region"),
        ["a = 0, b >= 0", "a > 0, b = 0", "a > 0, 0 < b <= 1/2*a^2", "a > 0, b > 1/2*a^2"]
    );
    assert_eq!(column(cells, "formula"), ["", "", "abs(1/b)", "sqrt(-4/(a^4 - 4*a^2*b))"]);
}

#[test]
fn a_pole_that_cancels_only_at_irrational_parameters_is_found() {
    let notch = "(s^2 + 2)/((s^2 + p^2)*(s + 4))";
    let cells = &loopsmith!("norm", notch, "--param", "p=0:3", "--json").exits(0).json()["cells"];
    assert_eq!(column(cells, "region"), ["0 <= p < sqrt(2)", "p = sqrt(2)", "sqrt(2) < p <= 3"]);
    assert_eq!(column(cells, "formula"), ["", "1/4", ""]);
}

#[test]
fn plots_are_written_but_never_over_a_users_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("norm.svg");
    loopsmith!("norm", PAPER, "--param", "xi=0:inf", "--plot", path).exits(0);
    assert!(std::fs::read_to_string(&path).unwrap().contains("merged boundary"));
    loopsmith!(
        "norm",
        "1/(s^2 + a*s + b)",
        "--param",
        "a=0:2",
        "--param",
        "b=0:inf",
        "--plot",
        path
    )
    .exits(0);
    assert!(std::fs::read_to_string(&path).unwrap().contains("infinite or undefined"));
    std::fs::write(&path, "mine").unwrap();
    loopsmith!("norm", PAPER, "--param", "xi=0:inf", "--plot", path).exits(2);
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "mine");
}

#[test]
fn bad_ranges_and_sizes_are_refused() {
    for (range, word) in [
        ("xi=1:0", "reversed"),
        ("xi=inf:0", "reversed"),
        ("xi=1", "two ends"),
        ("xi=0:nan", "exact number"),
        ("0:1", "expected a name"),
        ("zeta=0:1", "no parameter `zeta`"),
        ("s=0:1", "variable"),
    ] {
        loopsmith!("norm", PAPER, "--param", range).refuses(&[word]);
    }
    loopsmith!("norm", PAPER, "--param", "xi=0:1", "--param", "xi=1:2").refuses(&["twice"]);
    loopsmith!("norm", "a + b + c", "--param", "a=0:1", "--param", "b=0:1", "--param", "c=0:1")
        .refuses(&["limit"]);
    loopsmith!("norm", "1/(s + p)^17", "--param", "p=1:2").refuses(&["limit of 16", "--at"]);
    loopsmith!("norm", "1/(s + sqrt(p))", "--param", "p=1:2").refuses(&["not a rational function"]);
}
