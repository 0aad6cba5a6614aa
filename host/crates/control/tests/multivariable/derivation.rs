//! The chip's retune, against reference values and against f64.

use loopsmith_control::chip::multivariable::{by_doubling, checked, plan};
use loopsmith_control::synthesis::multivariable::check;
use loopsmith_control::weights::multivariable::parse;
use num_complex::Complex64;
use serde_json::Value;

use crate::machine::rounded;
use crate::{EXAMPLES, example};

#[test]
fn both_solvers_give_the_reference_controllers() {
    let cases: Vec<Value> =
        serde_json::from_str(include_str!("../../../../../tests/cases/multivariable.json"))
            .unwrap();
    let number = |value: &Value| value.as_f64().unwrap();
    for name in EXAMPLES {
        let design = example(name, "");
        let own: Vec<&Value> = cases.iter().filter(|case| case["design"] == name).collect();
        assert!(own.len() >= 5);
        for (chip, case) in [plan(&design).unwrap(), by_doubling(&design).unwrap()]
            .iter()
            .flat_map(|chip| own.iter().map(move |case| (chip, case)))
        {
            let point: Vec<f64> =
                design.parameters().iter().map(|it| number(&case["at"][&it.name])).collect();
            let gamma_opt: f64 = case["gamma_opt"].as_str().unwrap().parse().unwrap();
            assert!(
                (f64::from(chip.gamma_opt(&rounded(&point)).unwrap()) / gamma_opt - 1.0).abs()
                    < 1e-4
            );
            let controller = chip.controller(&point).unwrap();
            for (k, omega) in case["omega"].as_array().unwrap().iter().enumerate() {
                let mut found = controller.response(Complex64::new(0.0, number(omega)));
                let size = found.norm_l2();
                for (i, j) in (0..design.inputs.len())
                    .flat_map(|i| (0..design.outputs.len()).map(move |j| (i, j)))
                {
                    let entry = &case["response"][k][i][j];
                    found[(i, j)] -= Complex64::new(number(&entry[0]), number(&entry[1]));
                }
                assert!(found.norm_l2() < 1e-3 * size, "{name} by {} at {point:?}", chip.method());
            }
        }
    }
}

#[test]
fn the_method_follows_the_plant() {
    let method = |plant: &str| {
        let text = format!(
            "parameters.k = {{ min = 1, max = 3, nominal = 1.5 }}\n[plant]\n{plant}\n[controller]\nsample_rate = 100\ntrack = ['y1']"
        );
        checked(&parse(&text).unwrap()).unwrap().0.method()
    };
    assert_eq!(method("tf = '[k/s^2; k/s]'"), "closed form");
    assert_eq!(method("tf = '[k/(s*(s + 1)), 2/(s + 3)]'"), "closed form");
    assert_eq!(method("tf = '[k/s; 2/s]'"), "closed form");
    assert_eq!(method("a = '[-1, k; -k, 1]'\nb = '[2, 0; 0, 1]'\nc = '[1, 0; 0, 3]'"), "Newton");
    // At k = 2 both [B, AB] and its dual lose their first three columns' rank.
    assert_eq!(
        method(
            "a = '[-1, 0, k - 2; 0, -2, 1; k - 2, 1, -3]'\nb = '[1, 0; 0, 1; 0, 0]'\nc = '[1, 0, 0; 0, 1, 0]'"
        ),
        "doubling"
    );
}

/// Dense plants of every size, stable or not. The few that are refused must be hard ones.
#[test]
fn random_plants_are_carried_or_refused_with_a_cause() {
    let mut random = fastrand::Rng::with_seed(4);
    let sizes = [
        [2, 2, 2],
        [3, 2, 2],
        [4, 2, 2],
        [6, 2, 2],
        [10, 2, 2],
        [3, 3, 3],
        [6, 3, 3],
        [4, 4, 4],
        [8, 4, 4],
        [5, 1, 3],
        [5, 3, 1],
        [5, 2, 3],
        [6, 4, 2],
    ];
    let mut carried = 0;
    for [n, m, p] in sizes {
        let mut matrix = |rows: usize, columns: usize, diagonal: &str| {
            let mut entry = |i: usize, j: usize| {
                let varies = ["", "", "", "", "*p", "*q"][random.usize(..6)];
                format!(
                    "{:.2}{varies}{}",
                    2.0 * random.f64() - 1.0,
                    if i == j { diagonal } else { "" }
                )
            };
            (0..rows)
                .map(|i| (0..columns).map(|j| entry(i, j)).collect::<Vec<_>>().join(", "))
                .collect::<Vec<_>>()
                .join("; ")
        };
        let (a, b, c, t) =
            (matrix(n, n, " - 1.2"), matrix(n, m, " + 3"), matrix(p, n, " + 3"), m.min(p));
        let list = |count: usize, entry: &dyn Fn(usize) -> String| {
            (0..count).map(entry).collect::<Vec<_>>().join(", ")
        };
        let text = format!(
            "version = 2\n[parameters]\np = {{ min = 0.8, max = 1.25 }}\nq = {{ min = 0.7, max = 1.2 }}\n[plant]\na = '[{a}]'\nb = '[{b}]'\nc = '[{c}]'
            [weights]\npre = [{}]\n[controller]\nsample_rate = 2000\noutput = {{ min = -5, max = 5 }}\ntrack = [{}]",
            list(m, &|i| if i < t { "'(s + 1)/s'".into() } else { "1".into() }),
            list(t, &|j| format!("'y{}'", j + 1)),
        );
        let found = parse(&text).and_then(|design| check(&design).and_then(|()| checked(&design)));
        match found {
            Ok((chip, _)) => {
                assert!(t > 1 || chip.method() != "doubling");
                carried += 1;
            }
            Err(error) => assert!(error.message().contains("at p = "), "{}", error.message()),
        }
    }
    assert!(carried >= sizes.len() - 2, "{carried}");
}
