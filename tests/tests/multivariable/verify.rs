//! `loopsmith verify` on designs with several inputs or outputs.

use loopsmith_tests::{Run, cases, command, repository, scratch};
use serde_json::{Value, json};

const DESIGNS: [&str; 5] =
    ["cart_pendulum", "lane_keeping", "magnetic_bearing", "pmsm", "quadruple_tank"];

/// Wood and Berry's distillation column, with a dead time in each entry.
const COLUMN: &str = r#"
plant.tf = """[12.8*exp(-s)/(16.7*s + 1), -18.9*exp(-3*s)/(21*s + 1);
               6.6*exp(-7*s)/(10.9*s + 1), -19.4*exp(-3*s)/(14.4*s + 1)]"""
weights.pre = "0.1*(s + 0.08)/s"
"#;

fn reference(name: &str) -> String {
    std::fs::read_to_string(repository(&format!("tests/cases/multivariable/{name}.toml"))).unwrap()
}

/// Runs a command on the text of a design; `rest` is split at spaces.
fn run(name: &str, text: &str, rest: &str) -> Run {
    let (folder, path) = scratch("mine.toml", text);
    Run::of(command!().current_dir(&folder).arg(name).arg(path).args(rest.split_whitespace()))
}

fn verify(text: &str, rest: &str, verdict: &str) -> Value {
    let answer = run("verify", text, &format!("--json {rest}"));
    assert_eq!(answer.json()["verdict"], verdict, "{text}\n{answer:?}");
    answer.exits(i32::from(verdict != "proved")).json()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| value.as_str().unwrap().parse().unwrap())
}

/// `design` at a point that `verify` named.
fn design_at(text: &str, point: &Value) -> Run {
    let at = point.as_object().unwrap().iter().map(|(name, value)| format!(" --at {name}={value}"));
    run("design", text, &format!("--json{}", at.collect::<String>()))
}

#[test]
fn the_reference_designs_are_proved_and_their_worst_gamma_is_enclosed() {
    let known = cases("multivariable.json");
    for name in DESIGNS {
        let answer = verify(&reference(name), "", "proved");
        let [lo, hi] = ["lo", "hi"].map(|side| number(&answer["worst_gamma_opt"][side]));
        let reached = design_at(&reference(name), &answer["worst_at"]).exits(0).json();
        assert!(hi <= 1.01 * lo && number(&reached["gamma_opt"]["hi"]) >= lo, "{answer}");
        let own = known.as_array().unwrap().iter().filter(|case| case["design"] == name);
        let greatest = own.map(|case| number(&case["gamma_opt"])).reduce(f64::max).unwrap();
        assert!(greatest <= lo * (1.0 + 1e-6), "{name} reaches {greatest}, above {lo}");
        let (guaranteed, sampled) = (&answer["guaranteed"], &answer["sampled"]);
        let gamma = 1.1 * hi;
        let disk = 2.0 * (gamma - (gamma * gamma - 1.0).sqrt());
        assert!((number(&guaranteed["disk_margin"]) / disk - 1.0).abs() < 1e-6, "{answer}");
        assert!(sampled["passed"] == true && sampled["f32"] == true, "{answer}");
        assert!(answer["mismatch"].is_null() && answer["moving"]["verdict"] == "not shown");
    }
}

#[test]
fn a_limit_on_either_side_of_the_worst_gamma_is_told_apart() {
    // The reference has 4.675247 at m = 0.1, l = 0.8.
    let text = reference("cart_pendulum").replace("sample_rate = 200", "");
    verify(&text, "--gamma-max 4.6753", "proved");
    let fixed = text.replace("gamma_factor = 1.1", "gamma = 4.6752");
    for answer in [verify(&text, "--gamma-max 4.6752", "refuted"), verify(&fixed, "", "refuted")] {
        assert_eq!(answer["refuted_at"], json!({ "m": 0.1, "l": 0.8 }));
    }
}

#[test]
fn a_mode_that_is_hidden_at_one_point_refutes_the_design() {
    let text = r#"
        parameters.p = { min = 0, max = 1 }
        plant = { a = "[1, 0; 0, 1]", b = "[1, 1; 0.3137, p]", c = "[1, 0; 0, 1]" }
    "#;
    let answer = verify(text, "", "refuted");
    assert_eq!(answer["refuted_at"], json!({ "p": 0.3137 }));
    design_at(text, &answer["refuted_at"]).exits(2);
    run("verify", &text.replace("max = 1", "max = 1, nominal = 0.3137"), "")
        .refuses(&["no input reaches"]);
}

#[test]
fn the_verdict_is_about_the_true_dead_times() {
    let answer = verify(COLUMN, "", "proved");
    assert_eq!(answer["dead_time"]["true_delay"], "proved");
    // The continuous loop with its true delays has at least the margin that is guaranteed for it.
    let guaranteed = number(&answer["guaranteed"]["disk_margin"]);
    assert!(guaranteed > 0.1 && guaranteed < number(&answer["model"]["margins"]["disk_margin"]));
    for side in ["inputs", "outputs"] {
        assert!(guaranteed <= number(&answer["sampled"]["disk_margins"][side]));
    }
    let ignored = format!("{COLUMN}plant.pade = 0\n");
    let answer = verify(&ignored, "", "undecided");
    assert!(answer["dead_time"]["pade_model"] == "proved" && answer["guaranteed"].is_null());
    let answer = verify(&ignored.replace("0.1*(s", "3*(s"), "", "refuted");
    assert_eq!(answer["dead_time"]["true_delay"], "unstable");
}

#[test]
fn a_loop_that_is_sampled_too_slowly_fails_beside_its_proof() {
    let text = reference("pmsm").replace("sample_rate = 20000", "sample_rate = 2000");
    let answer = run("verify", &text, "--json").exits(1).json();
    assert!(answer["verdict"] == "proved" && answer["sampled"]["unstable_at"].is_object());
}

#[test]
fn the_report_has_every_figure_and_keeps_the_file_as_text() {
    let (folder, path) =
        scratch("mine.toml", format!("# <script>\n{}", reference("cart_pendulum")));
    Run::of(
        command!().current_dir(&folder).arg("verify").arg(path).args(["--report", "page.html"]),
    )
    .exits(0);
    let page = std::fs::read_to_string(folder.path().join("page.html")).unwrap();
    for part in [
        "Proved: cart_pendulum",
        "Singular values",
        "Step responses",
        "disk margin",
        "# &lt;script&gt;",
    ] {
        assert!(page.contains(part), "{part}");
    }
    assert!(
        page.matches("<svg").count() == 3 && !page.contains("<script") && !page.contains("NaN")
    );
}
