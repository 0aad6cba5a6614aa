//! `loopsmith verify`, against closed forms, the certified design at points, and simulation.

mod claims;
mod plants;
mod reach;
mod running;
mod soak;

use loopsmith_control::{synthesis, weights};
use loopsmith_tests::firmware::{EXAMPLES, Firmware, largest};
use loopsmith_tests::{Run, cases, command, example, first_version, loopsmith, scratch};
use serde_json::Value;

/// A design file with ranges such as `k=1:2 m=3:4`, and more lines.
fn file(ranges: &str, tf: &str, rest: &str) -> String {
    let range = |text: &str| {
        let (name, ends) = text.split_once('=').unwrap();
        format!("parameters.{name} = {{ min = {} }}\n", ends.replace(':', ", max = "))
    };
    ranges.split_whitespace().map(range).collect::<String>()
        + &format!("plant.tf = \"{tf}\"\n{rest}\n")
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

fn bounds(enclosure: &Value) -> [f64; 2] {
    ["lo", "hi"].map(|side| number(&enclosure[side]))
}

/// `design` at a point that `verify` named.
fn design_at(text: &str, point: &Value) -> Run {
    let at = point.as_object().unwrap().iter().map(|(name, value)| format!(" --at {name}={value}"));
    run("design", text, &format!("--json{}", at.collect::<String>()))
}

#[test]
fn the_examples_are_proved_and_their_worst_gamma_is_enclosed() {
    for name in EXAMPLES {
        let answer = verify(&example(name), "--no-moving", "proved");
        let [lo, hi] = bounds(&answer["worst_gamma_opt"]);
        let reached = design_at(&example(name), &answer["worst_at"]).exits(0).json();
        assert!(hi <= 1.01 * lo && bounds(&reached["gamma_opt"])[1] >= lo, "{answer}");
        let known = cases("designs.json");
        let known = known.as_array().unwrap().iter();
        for case in known.filter(|case| case["design"] == format!("{name}.toml")) {
            assert!(number(&case["gamma_opt"]) <= lo * (1.0 + 1e-6), "{case} is above {lo}");
        }
        assert!(answer["sampled"]["passed"] == true && answer["sampled"]["f32"] == true);
        let [least, most] = bounds(&answer["running"]["peak_sensitivity"]);
        let sampled = number(&answer["sampled"]["margins"]["peak_sensitivity"]);
        assert!(sampled <= most && most <= 1.05 * least, "{answer}");
        if name == "two_mass" {
            assert!((lo - 5.125_830_89).abs() < 1e-7);
            assert_eq!(answer["worst_at"], serde_json::json!({ "k": 0.5, "m2": 1.0 }));
        }
    }
}

#[test]
fn a_limit_on_either_side_of_the_worst_gamma_is_told_apart() {
    let text = example("two_mass");
    let proved = verify(&text, "--no-moving --gamma-max 5.12584", "proved");
    assert!(bounds(&proved["worst_gamma_opt"])[1] <= 5.12584);
    let refuted = verify(&text, "--gamma-max 5.12583", "refuted");
    assert!(bounds(&design_at(&text, &refuted["worst_at"]).json()["gamma_opt"])[0] > 5.12583);
}

#[test]
fn a_plant_without_parameters_has_its_known_gamma_and_margins() {
    for (tf, known) in
        [("1/s", 2_f64.sqrt()), ("1/s^4", 15.289_788_30), ("3/(s - 2)", 2.119_281_98)]
    {
        let answer = verify(&file("", tf, ""), "", "proved");
        let [lo, hi] = bounds(&answer["worst_gamma_opt"]);
        assert!((lo / known - 1.0).abs() < 1e-7 && known <= hi);
        // A controller that achieves γ has the margins (γ + 1)/(γ − 1) and 2 asin(1/γ).
        let (gamma, proved, seen) =
            (1.1 * known, &answer["guaranteed"], &answer["sampled"]["margins"]);
        for (margin, most) in [
            ("gain_margin_db", 20.0 * ((gamma + 1.0) / (gamma - 1.0)).log10()),
            ("phase_margin_deg", 2.0 * gamma.recip().asin().to_degrees()),
        ] {
            assert!((0.98 * most..=most).contains(&number(&proved[margin])), "{answer}");
            assert!(seen[margin].as_f64().is_none_or(|seen| seen >= most), "{answer}");
        }
    }
}

#[test]
fn a_design_that_is_bad_only_in_a_sliver_is_refuted() {
    // The gain is 1, where γ_opt is 1.41, but for a spike that is 1e-5 of the range wide.
    for spike in ["40/(1 + ((p - 0.61803)/1e-6)^2)", "40*exp(-((p - 0.61803)/3e-6)^2)"] {
        let plant = |rest| file("p=0:1 q=1:2", &format!("(1 + {spike})/(s*(s + q))"), rest);
        let text = plant("controller.sample_rate = 2000");
        let point = &verify(&text, "--gamma-max 2", "refuted")["worst_at"];
        assert!((number(&point["p"]) - 0.61803).abs() < 5e-6);
        assert!(bounds(&design_at(&text, point).exits(0).json()["gamma_opt"])[0] > 2.0);

        let text = plant("controller = { sample_rate = 2000, gamma = 2 }");
        design_at(&text, &verify(&text, "", "refuted")["worst_at"]).refuses(&["not above"]);
        run("generate", &text, "--out .").refuses(&["optimal gamma", "0.61803"]);
        let text = plant("controller.sample_rate = 10");
        run("generate", &text, "--out .").refuses(&["as it runs is unstable", "p = 0.61803"]);
    }
}

#[test]
fn a_single_point_without_a_controller_is_refuted() {
    for (tf, at) in [
        ("(s - p)/((s - 2.345)*(s + 1))", 2.345),
        ("(s^2 + p)/((s^2 + 2.2)*(s + 1))", 2.2),
        ("1/((p - 2.1)^2*s^2 + s + 1)", 2.1),
    ] {
        let text = file("p=1:3", tf, "");
        let answer = verify(&text, "", "refuted");
        assert!(
            answer["worst_at"]["p"] == at && answer["worst_gamma_opt"]["lo"] == "inf",
            "{answer}"
        );
        design_at(&text, &answer["worst_at"]).exits(2);
    }
}

#[test]
fn what_cannot_be_decided_is_named_and_not_proved() {
    // The zero passes through the unstable pole twice, at irrational points inside a sliver.
    let text = file("p=0:1", "(s + 1 - 3*exp(-((p - 0.37123)/3e-6)^2))/((s - 1)*(s + 3))", "");
    let answer = verify(&text, "", "undecided");
    let left = &answer["undecided"];
    assert!((number(&left["stuck_at"]["p"]) - 0.37123).abs() < 5e-6, "{answer}");
    assert!(number(&left["share"]) < 1e-3 && answer["worst_gamma_opt"]["hi"] == "inf", "{answer}");
    let stopped = verify(&example("two_mass"), "--timeout 0", "undecided");
    assert!(stopped["undecided"]["share"] == 1.0 && stopped["guaranteed"].is_null());
}

#[test]
fn a_pade_model_is_no_proof_about_the_delay() {
    for (tf, rest, verdict, true_delay) in [
        ("3*exp(-s)/s", "", "refuted", "unstable"),
        ("exp(-T*s)/s", "", "proved", "proved"),
        ("exp(-T*s)/s", "controller.gamma = inf", "undecided", "not shown"),
    ] {
        let found = &verify(&file("T=0.2:0.5", tf, rest), "", verdict)["dead_time"];
        assert!(found["pade_model"] == "proved" && found["true_delay"] == true_delay, "{found}");
    }
}

#[test]
fn a_rate_that_is_too_slow_fails_the_sampled_check_alone() {
    let answer = run("verify", &first_version("maglev").replace("5000", "100"), "--json");
    let json = answer.exits(1).json();
    assert!(json["verdict"] == "proved" && json["sampled"]["unstable_at"].is_object());
    assert!(answer.stderr.contains("as it runs is unstable"));
}

/// Routh's test on the loop of a controller and a plant, each from its highest power down.
fn is_stable((k_num, k_den): (Vec<f64>, Vec<f64>), [num, den]: [&[f64]; 2]) -> bool {
    let mut p = vec![0.0; k_den.len() + den.len() - 1];
    for (x, y) in [(&k_num, num), (&k_den, den)] {
        let start = p.len() + 1 - x.len() - y.len();
        for (i, j) in (0..x.len()).flat_map(|i| (0..y.len()).map(move |j| (i, j))) {
            p[start + i + j] += x[i] * y[j];
        }
    }
    (1..p.len()).all(|i| {
        let ratio = p[i - 1] / p[i];
        (i + 1..p.len() - 1).step_by(2).for_each(|j| p[j] -= ratio * p[j + 1]);
        ratio > 0.0
    })
}

#[test]
fn the_loop_is_stable_with_parameters_as_wrong_as_is_stated() {
    type Plant = fn(f64, f64) -> [Vec<f64>; 2];
    let designs: [(String, Plant); 2] = [
        (example("two_mass"), |k, m| [vec![k], vec![m, 0.0, k * (1.0 + m), 0.0, 0.0]]),
        (file("k=0.1:10 p=1:3", "k/(s - p)", "weights.pre = \"(s + 1)/(k*s)\""), |k, p| {
            [vec![k], vec![1.0, -p]]
        }),
    ];
    for (text, plant) in designs {
        let design = weights::parse(&text).unwrap();
        let stated = &verify(&text, "--no-moving", "proved")["mismatch"];
        let ranges = [0, 1].map(|j| design.parameters()[j].range());
        let survives = |errors: [f64; 2]| {
            (0..4 * 121).all(|index: usize| {
                let shares = [index / 4 % 11, index / 44].map(|k| k as f64 / 10.0);
                let truth =
                    [0, 1].map(|j| ranges[j][0] + shares[j] * (ranges[j][1] - ranges[j][0]));
                let given = [0, 1].map(|j| {
                    let error = if index >> j & 1 == 0 { errors[j] } else { -errors[j] };
                    (truth[j] * (1.0 + error)).clamp(ranges[j][0], ranges[j][1])
                });
                let [num, den] = plant(truth[0], truth[1]);
                is_stable(
                    synthesis::in_f64(&design, &given).unwrap().controller().unwrap(),
                    [&num, &den],
                )
            })
        };
        let alone = [0, 1].map(|j| number(&stated["alone"][&design.parameters()[j].name]));
        let together = number(&stated["together"]);
        for errors in [[alone[0], 0.0], [0.0, alone[1]], [together; 2]] {
            assert!(survives(errors), "{errors:?} in {text}");
        }
        assert!(!survives([10.0 * together; 2]), "{together} is needlessly small for {text}");
    }
}

#[test]
fn a_lyapunov_function_covers_any_speed_where_there_is_one() {
    // With y continuous and a fixed controller for an integrator, the gain alone moves.
    let text = file("a=1:5", "4/(s + a)", "controller.sample_rate = 200");
    let moving = &verify(&text, "", "proved")["moving"];
    assert!(moving["verdict"] == "proved" && moving["any_speed"] == true, "{moving}");
    assert!(moving["realisations"].as_str().unwrap().contains("observer form"));
    let delayed = verify(&file("k=1:2", "k*exp(-0.1*s)/s", ""), "", "proved");
    assert_eq!(delayed["moving"]["verdict"], "not shown");
}

/// The largest output late in a run in which `name` sweeps its range by ratio, never faster than `rate`.
fn late_peak(firmware: &Firmware, name: &str, rate: f64, seconds: f64) -> f64 {
    let parameter = firmware.design.parameters().iter().find(|p| p.name == name).unwrap();
    let [min, max] = parameter.range().map(f64::ln);
    let (middle, reach) = (min.midpoint(max), 0.4999 * (max - min));
    let scenario = format!(
        "duration = {seconds}\nsetpoint = {{ steps = [[0, 1], [1, 0]] }}\n\
         parameters.{name} = \"exp({middle} + {reach}*sin({}*t))\"",
        rate / reach
    );
    let samples = firmware.run(&scenario, &[]);
    largest(samples[samples.len() / 2..].iter().map(|sample| sample.output))
}

#[test]
fn no_rate_is_claimed_at_which_the_simulation_diverges() {
    let spring = example("two_mass")
        .replace("min = 0.5, max = 2.0, nominal = 1.0, unit = \"kg\"", "min = 1, max = 1");
    // In continuous time this weight undoes any change of gain, but the chip retunes only now and then.
    let gain = file("k=0.01:100", "k/s", "weights.pre = \"1/k\"\ncontroller.sample_rate = 50");
    for (text, too_fast) in [(spring, 0.87), (gain, 40.0)] {
        let (firmware, answer) = (Firmware::new(&text), verify(&text, "", "proved"));
        let rate = number(&answer["moving"]["rates"]["k"]);
        assert!(late_peak(&firmware, "k", too_fast, 400.0) > 10.0 && rate < too_fast, "{answer}");
        for share in [1.0, 0.3] {
            assert!(late_peak(&firmware, "k", share * rate, 400.0) < 1e-3, "{rate} in {text}");
        }
    }
}

#[test]
fn polished_rates_exceed_those_of_an_independent_calculation() {
    // The greatest rates that unpolished functions support on a grid, in shares of the value per
    // second. They come from SciPy, with the controller from both Riccati equations.
    let crane = file(
        "rope=2:20",
        "w^2/(s*(s^2 + 0.02*w*s + w^2))",
        "constants.w = \"sqrt(9.81/rope)\"\nweights.pre = \"0.4*w\"\n\
         controller = { sample_rate = 50, prefilter = true }",
    );
    for (text, name, most) in [
        (example("maglev"), "gap", 7.75),
        (example("dc_motor"), "J", 23.5),
        (crane, "rope", 0.0965),
    ] {
        let moving = &verify(&text, "", "proved")["moving"];
        assert!((most..5.0 * most).contains(&number(&moving["rates"][name])), "{moving}");
    }
}

#[test]
fn generate_says_whether_the_design_is_proved_whatever_the_threads() {
    let generate = |threads: &str| {
        let folder = tempfile::tempdir().unwrap();
        let mut command = command!();
        command.args(["generate", "examples/two_mass.toml", "--json", "--out"]).arg(folder.path());
        let mut answer = Run::of(command.env("RAYON_NUM_THREADS", threads)).exits(0).json();
        (std::fs::read(answer["files"].take()[0].as_str().unwrap()).unwrap(), answer)
    };
    let (alone, together) = (generate("1"), generate("5"));
    assert!(alone == together && alone.1["verdict"] == "proved");
    let lqg = file("", "exp(-0.2*s)/s", "controller = { gamma = inf, sample_rate = 100 }");
    assert!(run("generate", &lqg, "--out .").exits(0).stdout.contains("not proved"));
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    for (rest, cause) in [
        ("--gamma-max -1", "positive number"),
        ("--gamma-max nan", "positive number"),
        ("--report mine.toml", "--force"),
        ("--report page.html --measured mine.toml", "not JSON"),
    ] {
        run("verify", &example("process"), rest).refuses(&[cause]);
    }
    run("verify", &file("", "(s - 1)/((s - 1)*s)", ""), "").refuses(&["cancels"]);
    run("verify", &file("p=1:3", "sqrt(p - 1.5)/s", ""), "").refuses(&["undefined"]);
    loopsmith!("verify", "nowhere.toml").refuses(&["cannot read nowhere.toml"]);
}

#[test]
fn room_for_wrong_parameters_is_found_where_a_formula_has_a_multiple_root() {
    let text = file("D=0.1:0.95", "1/((1 - D)^4*(s + 1))", "weights.crossover = 3");
    let stated = number(&verify(&text, "--no-moving", "proved")["mismatch"]["alone"]["D"]);
    // The gain is steepest at the end of the range.
    let (design, gain) = (weights::parse(&text).unwrap(), 0.05_f64.powi(-4));
    let survives = |error: f64| {
        let given = synthesis::in_f64(&design, &[0.95 * (1.0 - error)]).unwrap();
        is_stable(given.controller().unwrap(), [&[gain], &[1.0, 1.0]])
    };
    assert!(stated > 0.002 && survives(stated) && !survives(0.5), "{stated}");
}
