//! The proof for the loop as it runs, as `verify` and `generate` report it.

use loopsmith_tests::example;
use serde_json::json;

use super::{bounds, design_at, file, number, run, verify};

#[test]
fn a_sliver_that_is_too_fast_for_the_sample_rate_fails_and_gets_no_firmware() {
    let tf = "(1 + 20/(1 + ((p - 0.4137)/1e-5)^2)) / s";
    let text = file("p=0:1", tf, "controller.sample_rate = 10");
    let answer = run("verify", &text, "--json --no-moving").exits(1).json();
    assert!(answer["verdict"] == "proved" && answer["sampled"]["passed"] == true, "{answer}");
    let running = &answer["running"];
    assert!(running["verdict"] == "refuted" && running["refutation_proved"] == true, "{answer}");
    assert_eq!(running["refuted_at"], json!({ "p": 0.4137 }));
    assert_eq!(design_at(&text, &running["refuted_at"]).json()["margins"]["stable"], false);
    let said = run("verify", &text, "--no-moving").stdout;
    assert!(said.contains("unstable as it runs") && said.contains("--at p=0.4137"), "{said}");
    run("generate", &text, "--out src").exits(2);
    // Here the controller is harmless in f32, so that only the proof can find the sliver.
    let hidden = format!("controller.sample_rate = 10\nfull_plant.tf = '{tf}'");
    run("generate", &file("p=0:1", "(1 + p)/s", &hidden), "--out src")
        .refuses(&["unstable at p = 0.4137"]);
}

#[test]
fn the_margins_of_the_running_loop_come_first_and_are_below_the_sampled_ones() {
    let text = example("current_loop");
    let answer = verify(&text, "--no-moving", "proved");
    let (running, sampled) = (&answer["running"], &answer["sampled"]["margins"]);
    let ([lo, hi], peak) =
        (bounds(&running["peak_sensitivity"]), number(&sampled["peak_sensitivity"]));
    assert!(lo <= 1.001 * peak && peak <= hi && hi <= 1.05 * lo, "{answer}");
    for margin in ["gain_margin_db", "phase_margin_deg"] {
        let share = number(&running[margin]) / number(&sampled[margin]);
        assert!((0.5..=1.0).contains(&share), "{margin}: {answer}");
    }
    let rounding = number(&answer["sampled"]["f32_error"]);
    assert!((1e-8..1e-4).contains(&rounding) && number(&running["controller_error"]) > 0.1);
    let said = run("verify", &text, "--no-moving").stdout;
    assert!(
        said.split("\n\n").nth(1).unwrap().starts_with("The loop as it runs, proved"),
        "{said}"
    );
    let written = run("generate", &text, "--json --out src").exits(0).json();
    assert_eq!(written["running"]["verdict"], "proved");
}

#[test]
fn without_a_sample_rate_or_with_several_channels_it_is_not_proved() {
    assert!(verify(&file("k=1:2", "k/s", ""), "--no-moving", "proved")["running"].is_null());
    let plant = |rate: u32| {
        let rest = format!(
            "plant.inputs = ['u', 'v']\nplant.outputs = ['x', 'y']\ncontroller.sample_rate = {rate}"
        );
        file("k=20:21", "[k/s, 0; 1/(s + 1), k/s]", &rest)
    };
    let running = &verify(&plant(1000), "", "proved")["running"];
    assert!(running["verdict"] == "undecided" && running["reason"].is_string(), "{running}");
    let running = &run("verify", &plant(5), "--json").exits(1).json()["running"];
    assert!(running["verdict"] == "refuted" && running["refutation_proved"] == false, "{running}");
}
