//! Mistakes in a design file: each is refused with its place, its cause and what to do.

use loopsmith_control::{synthesis, weights};
use loopsmith_tests::first_version;
use loopsmith_tests::{example, loopsmith, scratch};

const START: &str = "[parameters]\np = { min = 1, max = 3, nominal = 1.5 }\n";

#[track_caller]
fn refused(command: &str, text: &str, words: &[&str]) -> String {
    let (folder, path) = scratch("mine.toml", text);
    let run = if command == "generate" {
        loopsmith!(command, path, "--out", folder.path())
    } else {
        loopsmith!(command, path)
    };
    run.refuses(&[&["mine.toml"], words].concat());
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1, "a refusal writes nothing");
    run.stderr
}

#[test]
fn a_bad_plant_is_pointed_at() {
    let nested = format!("{}s{}", "(".repeat(200_000), ")".repeat(200_000));
    let plants: [(&str, &[&str]); 27] = [
        ("1/(s + gian)", &["unknown name `gian`", "did you mean `gain`", ":6:14"]),
        ("1/(s + ", &[":6:"]),
        ("0/(s + 1)", &["the plant is zero"]),
        ("(p - 2)/(s + 1)", &["the plant is zero at p = 2"]),
        ("1/(s - s)", &["division by zero"]),
        ("(s + 2)/(s + 1)", &["not strictly proper", "one more pole"]),
        ("s^2/(s + 1)", &["not proper"]),
        ("(s - p)/((s - 2)*(s + 1))", &["cancels the pole at s = 2", "at p = 2", "narrow"]),
        ("(s - p)/((s - 2.345)^2*(s + 1))", &["cancels", "at p = 2.345"]),
        ("(s - p)/((s - p)*(s + 1))", &["cancels"]),
        ("(s + p - 2.5)/((s + p - 2.5)*(s + 1))", &["cancels"]),
        ("(s^2 + p^2)/((s^2 + 5)*(s + 1))", &["0 ± 2.23607i"]),
        ("(s + p - 2.2)/(s*(s + 1))", &["s = 0", "at p = 2.2"]),
        ("s/(s*(s + 1))", &["s = 0"]),
        ("1/((p - 2.1)*s^2 + s + 1)", &["leading coefficient", "at p = 2.1"]),
        ("1/((p - 2.1)^2*s^2 + s + 1)", &["leading coefficient", "at p = 2.1"]),
        ("1/(cos(p)*s^2 + s + 1)", &["leading coefficient", "at p = 1.5708"]),
        ("sqrt(p - 1.001)/(s + 1)", &["undefined"]),
        ("tan(p)/(s + 1)", &["undefined", "1.5708"]),
        ("1/(sqrt(s) + 1)", &["not a rational function of s"]),
        ("exp(s)/(s + 1)", &["dead time is not positive"]),
        ("3*exp(-s)/s", &["true dead time", "Padé model of order 2", "raise `pade`"]),
        ("1/(s + 1)^25", &["past the limit of 24"]),
        ("1/(s + p)^5000", &["limit"]),
        ("9^9^9^9/s", &["limit"]),
        ("1e999999999/s", &["limit"]),
        (&nested, &["limit"]),
    ];
    for (tf, words) in plants {
        refused("design", &format!("{START}[constants]\ngain = 2\n[plant]\ntf = \"{tf}\""), words);
    }
}

#[test]
fn a_bad_key_or_value_is_pointed_at() {
    let rests: [(&str, &[&str]); _] = [
        ("[controler]", &["unknown key `controler`", "did you mean `controller`"]),
        ("[controller]\nsampel_rate = 1", &["did you mean `sample_rate`", ":6:1"]),
        ("[controller]\nsample_rate = -1", &["above 0"]),
        ("[controller]\nsample_rate = 1e999999999", &[":6:"]),
        ("[controller]\nsample_rate = \"p\"", &["fixed number"]),
        ("[controller]\ndelay_samples = 2.1", &["from 0 to 2"]),
        ("[controller]\ngamma_factor = 1", &["above 1"]),
        ("[controller]\ngamma = 2\ngamma_factor = 2", &["both"]),
        (
            "[controller]\ngamma = 1.7",
            &["gamma is not above the optimal gamma", "at p = 3", "raise it"],
        ),
        ("[controller]\noutput = { min = 1, max = -1 }", &["reversed"]),
        (
            "[controller]\noutput = { min = 0, max = 1 }\n[faults]\nsafe_output = 2",
            &["outside the output limits"],
        ),
        ("[constants]\na = \"b\"\nb = \"c + 1\"\nc = \"a\"", &["circular: a → b → c → a"]),
        ("[constants]\np = 1", &["both a parameter and a constant"]),
        ("[constants]\ns = 1", &["cannot be a name"]),
        ("[weights]\npre = \"s/(s + 1)\"", &["cancels the pole at s = 0"]),
        ("[weights]\npre = \"s + 1\"", &["`pre` is not proper"]),
        ("[weights]\npre = 1\ncrossover = 1", &["both"]),
        ("[full_plant]\na = \"[1, 2]\"\nb = 1\nc = 1", &["square"]),
        (
            "[actuator]\npolynomial = [1, -1]\nrange = { min = 0, max = 1 }",
            &["not monotone", "u = 0.5"],
        ),
        ("[estimator]\nestimate = [\"P\"]", &["did you mean `p`"]),
        ("[controller\n", &["not valid TOML", ":5:"]),
        ("[controller]\ngamma =\u{a0}4", &["non-breaking"]),
        ("```\n", &["Markdown"]),
    ];
    for (rest, words) in rests {
        refused("design", &format!("{START}[plant]\ntf = \"p/(s*(s + 1))\"\n{rest}"), words);
    }
    let ranges = [
        ("min = 2, max = 1", "reversed"),
        ("min = nan, max = 1", "finite"),
        ("min = 1, max = inf", "finite"),
        ("min = 1, max = 2, nominal = 3", "outside its range"),
        ("min = 1", "no `max`"),
    ];
    for (range, word) in ranges {
        refused(
            "design",
            &format!("plant.tf = \"1/s\"\nparameters.k = {{ {range} }}"),
            &[word, ":2:"],
        );
    }
    refused("design", "", &["no `plant`"]);
    refused("design", "version = 3", &["newer version"]);
    refused("design", &format!("x = {}1{}", "[".repeat(100_000), "]".repeat(100_000)), &["TOML"]);
    let doubling: String = (0..200).map(|k| format!("c{} = \"c{k}*c{k} + p\"\n", k + 1)).collect();
    refused(
        "design",
        &format!("{START}[plant]\ntf = \"c200/s\"\n[constants]\nc0 = \"p\"\n{doubling}"),
        &["limit"],
    );
}

#[test]
fn a_bad_point_is_refused() {
    for (at, word) in [
        ("K=1", "did you mean `k`"),
        ("k=3", "[0.5, 2]"),
        ("k", "NAME=VALUE"),
        ("k=1,k=2", "twice"),
        ("k=nan", "fixed number"),
    ] {
        loopsmith!("design", "examples/two_mass.toml", "--at", at).refuses(&[word]);
    }
    loopsmith!("design", "nowhere.toml").refuses(&["cannot read nowhere.toml"]);
}

#[test]
fn parameters_that_u_and_y_cannot_tell_apart_are_named() {
    let plants = [
        ("a*b/(s + c)", "cannot tell `a` and `b` apart"),
        ("1/(s + a)", "`b` has no effect"),
        ("1/((s + a)*(s + b))", "give the same plant"),
    ];
    let text = |tf: &str| {
        format!(
            "[parameters]\na = {{ min = 1, max = 2 }}\nb = {{ min = 1, max = 2 }}\nc = {{ min = 1, max = 2 }}\n[plant]\ntf = \"{tf}\"\n[estimator]\nestimate = [\"a\", \"b\"]"
        )
    };
    for (tf, words) in plants {
        refused("design", &text(tf), &[words]);
    }
    synthesis::check(&weights::parse(&text("a/(s + b*c)")).unwrap()).unwrap();
}

#[test]
fn a_rate_that_is_too_slow_is_refused_with_one_that_works() {
    let slow = first_version("maglev").replace("5000", "100");
    for command in ["generate", "hil"] {
        let message = refused(command, &slow, &["sampled at 100 Hz, the loop is unstable"]);
        let rate = message.split("sample_rate = ").last().unwrap().split(' ').next().unwrap();
        let (folder, path) = scratch(
            "mended.toml",
            slow.replace("sample_rate = 100", &format!("sample_rate = {rate}")),
        );
        loopsmith!("generate", path, "--out", folder.path()).exits(0);
    }
    refused("generate", "plant.tf = \"1/s\"", &["no sample rate"]);
}

#[test]
fn the_fuller_plant_and_the_true_dead_time_are_what_is_checked() {
    let design = "plant.tf = \"10/s\"\ncontroller.sample_rate = 1000\n";
    refused(
        "generate",
        &format!("{design}full_plant.tf = \"10/(s*(s/2 + 1)^2)\""),
        &["at any sample rate"],
    );
    refused(
        "generate",
        &format!("{design}full_plant.tf = \"10*exp(-0.3*s)/s\""),
        &["at any sample rate"],
    );
    for text in [
        format!("{design}full_plant.tf = \"10*exp(-0.1*s)/s\""),
        "plant = { tf = \"3*exp(-s)/s\", pade = 6 }\ncontroller.sample_rate = 1000".into(),
    ] {
        let (folder, path) = scratch("fine.toml", text);
        loopsmith!("generate", path, "--out", folder.path()).exits(0);
    }
}

#[test]
fn what_f32_or_the_chip_cannot_carry_is_refused_with_the_cause() {
    let rate = "controller.sample_rate = 100000\n";
    refused(
        "generate",
        &format!("{rate}plant.tf = \"1/s^8\""),
        &["f32 cannot carry", "the optimal gamma is"],
    );
    refused("generate", &format!("{rate}plant.tf = \"1/(s + 1)^13\""), &["chip's limit of 12"]);
    let more = "+ 150*s/(s^2 + (7*w)^2) + 150*s/(s^2 + (9*w)^2) + 400";
    refused(
        "generate",
        &example("inverter").replace("+ 400", more),
        &["f32 cannot carry", "5 resonators"],
    );
    let estimated = "parameters.k = { min = 1, max = 2 }\nestimator.estimate = ['k']";
    refused(
        "generate",
        &format!("{rate}{estimated}\nplant.tf = 'k/(s + 1)^9'"),
        &["estimator's limit of 8"],
    );
    refused(
        "generate",
        &format!("{rate}parameters.k = {{ min = 1e-60, max = 2e-60 }}\nplant.tf = \"1e60*k/s\""),
        &["f32 cannot hold 1e-60"],
    );
}

/// No change to a file, however senseless, makes the reader panic.
#[test]
fn mutated_files_are_read_or_refused() {
    let mut random = fastrand::Rng::with_seed(1);
    let pieces = [
        "0", "-", "1e300", "s", "\"", "[", "}", "/0", "^99", "\n", "é", "exp(-s)*", "inf", "sqrt(",
        "=", "*s",
    ];
    let texts = ["heater", "dc_motor", "gimbal"].map(example);
    let mut accepted = 0;
    for _ in 0..1500 {
        let mut text = random.choice(&texts).unwrap().clone();
        let at = text.floor_char_boundary(random.usize(..text.len()));
        text.replace_range(
            at..text.floor_char_boundary(at + random.usize(..3)),
            random.choice(pieces).unwrap(),
        );
        match weights::parse(&text) {
            Ok(design) => {
                accepted += usize::from(synthesis::in_f64(&design, &design.nominal()).is_some())
            }
            Err(error) => assert!(error.place().is_none_or(|(span, _)| span.end <= text.len())),
        }
    }
    assert!(accepted > 100);
}
