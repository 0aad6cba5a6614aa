//! Taylor models, against multi-precision intervals at points of their cube.

use loopsmith_math::expr::{Expr, Function};
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::taylor::{Model, Ranged, Space};
use malachite::Float;

const NAMES: [&str; 3] = ["x", "y", "z"];
const BITS: u64 = 160;

fn model<'a>(formula: &Expr, space: &'a Space, sides: &[Interval]) -> Ranged<'a> {
    Ranged::evaluate(formula, space, &|name| {
        let j = NAMES.iter().position(|own| *own == name)? % sides.len();
        Some(Ranged { model: Model::variable(space, j, sides[j]), range: sides[j] })
    })
}

fn random_formula(random: &mut fastrand::Rng, depth: usize) -> String {
    if depth == 0 {
        return random.choice(["x", "y", "z", "x", "0.3", "pi"]).unwrap().into();
    }
    let [a, b] = [(); 2].map(|()| random_formula(random, depth - 1));
    match random.usize(..8) {
        0..3 => format!("{}({a})", random.choice(Function::ALL).unwrap().name()),
        3 => format!("({a})^({})", random.choice(["2", "-3", "1/3", "-1.5", "y"]).unwrap()),
        k => format!("({a}) {} ({b})", ['+', '-', '*', '/'][k - 4]),
    }
}

#[test]
fn a_model_holds_its_function_at_every_point_and_only_where_that_is_defined() {
    let (mut random, mut defined) = (fastrand::Rng::with_seed(3), 0);
    let spaces = [1, 2, 3, 5, 9].map(Space::new);
    for case in 0..2500 {
        let formula = Expr::parse(&random_formula(&mut random, 1 + case % 3)).unwrap();
        let (space, variables) = (&spaces[case % 5], (1 + case % 5).min(3));
        // Binary fractions, so that the centre and the radius of each side are exact.
        let radius = 0.5_f64.powi(random.choice([0, 2, 4, 7, 12, 30]).unwrap());
        let centres: Vec<f64> =
            (0..variables).map(|_| f64::from(random.i32(-20..50)) / 32.0).collect();
        let sides: Vec<_> = centres.iter().map(|x| Interval::new(x - radius, x + radius)).collect();
        let found = model(&formula, space, &sides);
        if !found.range.is_bounded() {
            continue;
        }
        defined += 1;
        for _ in 0..4 {
            let point: Vec<f64> = (0..variables)
                .map(|_| (f64::from(random.i32(-12..=12)) / 8.0).clamp(-1.0, 1.0))
                .collect();
            let lookup = |name: &str| {
                let j = NAMES.iter().position(|own| *own == name)? % variables;
                Some(Interval::<Float>::from_f64(centres[j] + radius * point[j], BITS))
            };
            let exact = Interval::evaluate(&formula, BITS, &lookup).unwrap().to_f64();
            for bounds in [found.model.at(&point), found.model.range(), found.range] {
                assert!(
                    exact.is_bounded() && bounds.intersect(&exact).is_some(),
                    "{formula} over {sides:?} at {point:?}: {exact:?} is not in {bounds:?}"
                );
            }
        }
    }
    assert!(defined > 1200, "{defined}");
}

#[test]
fn the_error_of_each_function_falls_with_the_sixth_power_of_the_width() {
    let space = Space::new(1);
    for function in Function::ALL.into_iter().filter(|function| *function != Function::Abs) {
        let formula = Expr::parse(&format!("{}(x)", function.name())).unwrap();
        let centre = if function == Function::Acosh { 1.5 } else { 0.5 };
        let [wide, narrow] = [0.04, 0.02].map(|radius| {
            model(&formula, &space, &[Interval::new(centre - radius, centre + radius)])
                .model
                .error()
        });
        assert!(wide < 1e-6 && narrow < wide / 50.0, "{formula}: {wide} {narrow}");
    }
}

#[test]
fn a_model_remembers_what_an_interval_forgets() {
    let (space, formula) = (Space::new(1), Expr::parse("sin(x)^2 + cos(x)^2 - x/x").unwrap());
    assert!(model(&formula, &space, &[Interval::new(0.95, 1.05)]).range.magnitude() < 1e-6);
}
