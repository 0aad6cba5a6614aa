//! Designs with many parameters, rates near the truth, and every f32 value of one parameter.

use std::path::Path;

use loopsmith_control::verify::{Options, Verdict, prove};
use loopsmith_control::{synthesis, weights};
use loopsmith_math::progress::Silent;
use loopsmith_tests::example;

use super::{file, number, run, verify};

fn case(name: &str) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("cases/wide");
    std::fs::read_to_string(folder.join(format!("{name}.toml"))).unwrap()
}

#[test]
fn six_parameters_with_fast_poles_take_little_work() {
    let design = weights::parse(&case("motor6")).unwrap();
    let proof = prove(&design, &Options { work: 2.0, ..Options::default() }, &Silent);
    assert_eq!(proof.verdict, Verdict::Proved);
    let most: f64 = proof.worst_gamma_opt.hi().parse().unwrap();
    let at_corner = |corner: usize| {
        let ranges = design.parameters().iter().map(|parameter| parameter.range());
        let point: Vec<f64> = ranges.enumerate().map(|(j, ends)| ends[corner >> j & 1]).collect();
        synthesis::in_f64(&design, &point).unwrap().gamma_opt()
    };
    let worst = (0..64).map(at_corner).fold(0.0, f64::max);
    assert!((worst..1.01 * worst).contains(&most), "{worst} {most}");
}

#[test]
fn three_or_four_parameters_may_all_move_at_once() {
    let four = file("k=1:1.2 a=0.2:0.3 t=0.1:0.12 m=1:1.2", "k/((m*s + a)*(t*s + 1))", "");
    for text in [case("pend3"), four] {
        let moving = &verify(&text, "", "proved")["moving"];
        assert_eq!(moving["verdict"], "proved", "{text}\n{moving}");
    }
}

#[test]
fn the_rate_of_two_carts_is_within_four_times_of_that_which_loses_them() {
    const LOST: f64 = 0.34;
    let moving = &verify(&example("two_mass"), "", "proved")["moving"];
    assert!((LOST / 4.0..LOST).contains(&number(&moving["rates"]["k"])), "{moving}");
    assert!(moving["retune_every"].is_f64());
}

#[test]
fn every_f32_value_is_run_for_one_channel_or_several() {
    let rate = "controller.sample_rate = 200";
    // From 1 up, f32 values are 2⁻²³ apart.
    let single = file("j=2:2 k=1:1.0009765625", "k/(s*(s + j))", rate);
    let several = format!(
        "parameters.k = {{ min = 1, max = 1.0001220703125 }}\nweights.pre = '3*(s + 1)/s'\n{rate}\n\
         plant = {{ a = '[-1, 0.5; 0, -2]', b = '[k, 1; 0, 1]', c = '[1, 0; 0, 1]' }}"
    );
    for (text, count) in [(&single, 8193), (&several, 1025)] {
        let found = &verify(text, "--no-moving --exhaustive", "proved")["exhaustive"];
        assert!(found["passed"] == true && found["refused"] == 0, "{found}");
        assert!(found["values"] == count && found["run"] == count, "{found}");
        assert!((1e-8..1e-4).contains(&number(&found["worst_error"])), "{found}");
    }
    let summary = run("verify", &single, "--no-moving --exhaustive").exits(0).stdout.clone();
    assert!(summary.contains("all 8193 values of k, and refused none"), "{summary}");
    assert!(verify(&single, "--no-moving", "proved")["exhaustive"].is_null());
}

#[test]
fn a_sweep_past_its_limits_is_refused_with_the_cause() {
    let rate = "controller.sample_rate = 200";
    for (text, cause) in [
        (file("j=1:2 k=1:2", "k/(s + j)", rate), "has 2"),
        (file("p=-1:1", "2/(s + p)", rate), "268435456"),
        (file("p=1:2", "2/(s + p)", ""), "sample_rate"),
    ] {
        let answer = run("verify", &text, "--exhaustive");
        assert!(answer.status == 2 && answer.stderr.contains(cause), "{answer:?}");
    }
}
