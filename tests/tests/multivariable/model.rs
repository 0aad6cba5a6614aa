//! The design file: its forms of a plant, its mistakes, and the weights that `crossover` picks.

use loopsmith_tests::{loopsmith, repository, scratch};
use serde_json::Value;

fn case(name: &str) -> String {
    std::fs::read_to_string(repository(&format!("tests/cases/multivariable/{name}.toml"))).unwrap()
}

/// `text` with the lines from `from` up to `to` replaced.
fn replaced(text: &str, from: &str, to: &str, with: &str) -> String {
    format!("{}{with}\n{}", &text[..text.find(from).unwrap()], &text[text.find(to).unwrap()..])
}

fn designed(text: &str) -> Value {
    let (_folder, path) = scratch("mine.toml", text);
    loopsmith!("design", path, "--json").exits(0).json()
}

fn gamma_opt(design: &Value) -> f64 {
    design["gamma_opt"]["lo"].as_str().unwrap().parse().unwrap()
}

/// The transfer functions are worked out by hand from the matrices.
#[test]
fn transfer_functions_give_the_design_of_their_matrices() {
    let over = "/((Ld*s + R)*(Lq*s + R) + w^2*Ld*Lq)";
    let rotor = "((Jt*s^2 - ks)^2 + (spin*Jp*s)^2)";
    let cart = "(M*l*s^3 + friction*l*s^2 - (M + m)*g*s - friction*g)";
    for (name, tf) in [
        ("pmsm", format!("[(Lq*s + R){over}, w*Lq{over}; -w*Ld{over}, (Ld*s + R){over}]")),
        (
            "magnetic_bearing",
            format!(
                "[ki*(Jt*s^2 - ks)/{rotor}, -ki*spin*Jp*s/{rotor}; ki*spin*Jp*s/{rotor}, ki*(Jt*s^2 - ks)/{rotor}]"
            ),
        ),
        ("cart_pendulum", format!("[(l*s^2 - g)/(s*{cart}); -s/{cart}]")),
    ] {
        let matrices = case(name);
        let written = replaced(&matrices, "\na = ", "[weights]", &format!("\ntf = '{tf}'"));
        let [expected, found] = [matrices, written].map(|text| designed(&text));
        assert_eq!(found["order"], expected["order"], "{name}");
        assert!((gamma_opt(&found) / gamma_opt(&expected) - 1.0).abs() < 1e-12, "{name}");
    }
}

#[test]
fn crossover_gives_each_plant_a_robust_loop() {
    for (name, omega, most_miss) in [
        // Its unstable pole forces a compromise.
        ("cart_pendulum", 15.0, 1.25),
        ("lane_keeping", 4.0, 1.1),
        ("magnetic_bearing", 400.0, 1.1),
        ("pmsm", 2500.0, 1.1),
        ("quadruple_tank", 0.05, 1.1),
    ] {
        let weights = format!("[weights]\ncrossover = {omega}");
        let text = replaced(&case(name), "[weights]", "[controller]", &weights);
        let design = designed(&format!("version = 2\n{text}"));
        let ratio = design["crossover"]["achieved"].as_f64().unwrap() / omega;
        assert!(design["margins"]["stable"] == true && gamma_opt(&design) < 4.0, "{name}");
        assert!(ratio.max(1.0 / ratio) < most_miss, "{name}: {ratio}");
    }
}

#[test]
fn a_mistake_is_pointed_at() {
    let (motor, cart) = (case("pmsm"), case("cart_pendulum"));
    let mistakes: [(String, &[&str]); _] = [
        (motor.replace("c = \"[1, 0; 0, 1]\"", "c = \"[1, 0, 0; 0, 1, 0]\""), &["2 by 3", ":20:"]),
        (motor.replace("\"vd\", \"vq\"", "\"vd\""), &["`inputs` disagrees", ":16:"]),
        (cart.replace("[0; 1/M; 0; -1/(M*l)]", "[1; 0; 0; 0]"), &["no input reaches", ":19:"]),
        (cart.replace("[1, 0, 0, 0;", "[0, 1, 0, 0;"), &["no output sees", "s = 0", ":19:"]),
        (cart.replace("/s\", \"1\"]", "/s\", \"1/s\"]"), &["allows only 1", ":28:"]),
        (cart.replace("= [\"position\"]", "= [\"position\", \"tilt\"]"), &["only 1 input", ":34:"]),
    ];
    for (text, words) in mistakes {
        let (_folder, path) = scratch("mine.toml", text);
        loopsmith!("design", path).refuses(&[&["mine.toml"], words].concat());
    }
    assert_eq!(designed(&cart.replace("track = [\"position\"]", ""))["order"], 5);
}

/// A loop beside another that is easier has its own γ_opt, which the other solver finds by other means.
#[test]
fn both_kinds_of_design_reach_24_states() {
    let single = designed("plant.tf = '0.02/(s*(s + 1)^23)'");
    let shorter = designed("plant.tf = '0.02/(s*(s + 1)^22)'");
    let pair = designed("plant.tf = '[0.02/(s*(s + 1)^22), 0; 0, 1/s]'");
    assert_eq!((&single["order"], &pair["order"]), (&24.into(), &24.into()));
    assert!(gamma_opt(&single) > gamma_opt(&shorter));
    assert!((gamma_opt(&pair) / gamma_opt(&shorter) - 1.0).abs() < 1e-12);
}
