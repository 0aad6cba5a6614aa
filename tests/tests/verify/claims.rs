//! Designs on which it is easy to claim too much, or to advise what cannot help.

use std::path::Path;

use loopsmith_tests::firmware::{Firmware, largest};
use loopsmith_tests::{loopsmith, scratch};

use super::{file, late_peak, number, run, verify};

fn case(name: &str) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("cases/claims");
    std::fs::read_to_string(folder.join(format!("{name}.toml"))).unwrap()
}

#[test]
fn a_wrong_scale_is_a_wrong_gain() {
    for text in [case("supply"), case("supply").replace("command", "measurement")] {
        let answer = verify(&text, "", "proved");
        // Told V(1 − e), the loop's gain is 1/(1 − e) times too high.
        let margin = 10_f64.powf(number(&answer["sampled"]["margins"]["gain_margin_db"]) / 20.0);
        let unstable = number(&answer["sampled"]["unstable_mismatch"]);
        assert!((unstable - (1.0 - 1.0 / margin)).abs() < 0.01, "{answer}");
        // The same loop, with the gain in the plant and the weight.
        let same = verify(&case("anyspeed"), "--no-moving", "proved");
        let [safe, known] = [&answer, &same].map(|it| number(&it["mismatch"]["together"]));
        assert!((safe / known - 1.0).abs() < 0.05 && safe < unstable, "{safe} {known}");
    }
}

#[test]
fn a_scale_that_vanishes_in_a_sliver_is_not_proved() {
    let scale = |depth| format!("scaling.command = '1 - {depth}/(1 + ((p - 0.4137)/1e-6)^2)'");
    let touching = verify(&file("p=0:1", "1/s^2", &scale(1.0)), "", "refuted");
    assert_eq!(touching["refuted_at"]["p"], 0.4137);
    let crossing =
        run("verify", &file("p=0:1", "1/s^2", &scale(1.5).replace("/(1 + (", "*exp(-(")), "--json");
    assert!(crossing.status != 0 && crossing.json()["verdict"] != "proved", "{crossing:?}");
}

#[test]
fn a_rate_holds_for_the_firmware_at_the_interval_that_is_named() {
    let (text, square) = (case("anyspeed"), case("anyspeed_square"));
    let (firmware, moving) = (Firmware::new(&text), &verify(&text, "", "proved")["moving"]);
    assert!(largest(firmware.run(&square, &[]).iter().map(|sample| sample.output)) > 1e3);
    assert!(moving["any_speed"] == false && moving["retune_every"].is_f64(), "{moving}");
    assert!(late_peak(&firmware, "k", number(&moving["rates"]["k"]), 400.0) < 1e-3);
    // The interval is a scenario's own.
    let named = format!("retune_every = {}\n{square}", moving["retune_every"]);
    assert_eq!(firmware.run(&named, &[]), firmware.run(&square, &[]));

    let ideal = run("verify", &text.replace("controller.sample_rate = 100", ""), "");
    assert!(
        ideal.stdout.contains("ideal loop stable however fast")
            && ideal.stdout.contains("how often")
    );
}

#[test]
fn no_rate_is_stated_at_which_the_hand_over_slowly_pumps_a_mode() {
    let tf = "1.27/(s^2 + 0.54*p*s + 1.27)*(1 - 0.12*p*s)/(s^2 + s + 0.94/p)";
    let text = file("p=0.5:2", tf, "controller.sample_rate = 40");
    // It never moves by more than 3.5 times its value in a second.
    let pumping = "duration = 900\nsetpoint.steps = [[0, 1], [5, 0]]\n\
        parameters.p = 'exp(0.693*tanh(2.32*sin(2.155*t)))'";
    assert!(
        largest(Firmware::new(&text).run(pumping, &[]).iter().map(|sample| sample.output)) > 5.0
    );
    let moving = &verify(&text, "", "proved")["moving"];
    assert!(number(&moving["rates"]["p"]) < 3.5, "{moving}");
}

#[test]
fn guaranteed_margins_are_those_of_the_true_delay() {
    let answer = verify(&case("no_pade"), "", "proved");
    for (margin, truth) in [("gain_margin_db", 8.29), ("phase_margin_deg", 53.8)] {
        let guaranteed = number(&answer["guaranteed"][margin]);
        assert!(0.0 < guaranteed && guaranteed < truth, "{answer}");
        assert!(number(&answer["model"]["margins"][margin]) > truth, "{answer}");
    }
    let longer = verify(&case("no_pade").replace("0.3", "0.5"), "", "undecided");
    assert!(longer["guaranteed"].is_null() && longer["mismatch"].is_null(), "{longer}");
    assert!(longer["model"]["margins"].is_object() && longer["model"]["mismatch"].is_object());
}

#[test]
fn a_model_of_the_sampled_plant_guarantees_nothing_for_the_plant_itself() {
    let fast = "version = 2\nweights.pre = '5*(s + 500)/s'\ncontroller.sample_rate = 2e4";
    let in_z = "version = 2\nweights.pre = 2\ncontroller.sample_rate = 100";
    for (text, model) in [
        (file("L=1e-3:2e-3", "1/(L*s + 0.5)", fast), "first-order Padé model of the lag"),
        (file("L=1e-3:2e-3", "exp(-5e-5*s)/(L*s + 0.5)", fast), "dead time and the lag"),
        (file("a=0.9:0.95", "0.1/(z - a)", in_z), "stand-in"),
    ] {
        let answer = verify(&text, "--no-moving", "proved");
        assert!(answer["guaranteed"].is_null() && answer["mismatch"].is_null(), "{answer}");
        assert!(answer["model"]["description"].as_str().unwrap().contains(model), "{answer}");
        assert!(answer["model"]["margins"].is_object() && answer["model"]["mismatch"].is_object());
        let said = run("verify", &text, "").stdout;
        let proved = said.split("\n\n").find(|part| part.starts_with("Proved")).unwrap();
        assert!(proved.lines().skip(1).all(|line| line.contains("model")), "{said}");
        assert!(!said.contains("stabilises the plant.") && said.contains(model), "{said}");
    }
}

#[test]
fn a_short_delay_is_proved_and_costs_little() {
    let answer = verify(&case("short_delay"), "--no-moving", "proved");
    let [plant, model] = [&answer["guaranteed"], &answer["model"]["margins"]]
        .map(|it| number(&it["phase_margin_deg"]));
    assert!(0.97 * model < plant && plant < model, "{answer}");
}

#[test]
fn more_effort_is_not_advised_where_it_cannot_help() {
    let lqg = "controller.gamma = inf";
    for (text, rest, advice) in [
        (file("T=0.2:0.5", "exp(-T*s)/s", lqg), "", "finite γ"),
        (case("no_pade").replace("0.3", "0.5"), "", "raise `pade`"),
        (file("x=0:1", "(1 + sqrt(x))/s", ""), "--no-moving", "unbounded slope"),
        (file("k=1:2", "k/s^2", ""), "--timeout 0", "the time ran out"),
    ] {
        let said = run("verify", &text, rest).stdout;
        assert!(said.contains(advice) && !said.contains("--effort"), "{said}");
    }
}

#[test]
fn every_way_to_firmware_refuses_what_only_the_proof_finds() {
    let unstable = case("sliver");
    let beyond_gamma = unstable.replace("sample_rate = 10", "sample_rate = 2000, gamma = 2");
    for (text, cause) in [(unstable, "as it runs is unstable"), (beyond_gamma, "optimal gamma")] {
        for (name, rest) in [("generate", "--out ."), ("flash", "--build-only"), ("hil", "")] {
            run(name, &text, rest).refuses(&[cause, "0.4137"]);
        }
        let (folder, path) = scratch("mine.toml", &text);
        let project = folder.path().join("project");
        loopsmith!("new", project, "--design", path).refuses(&[cause, "0.4137"]);
        assert!(!project.exists());
        let refusal = loopsmith::Design::parse(&text).and_then(|it| it.rust_module()).unwrap_err();
        assert!(refusal.message().contains(cause), "{refusal}");
    }
}
