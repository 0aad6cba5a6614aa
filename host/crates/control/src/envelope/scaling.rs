//! Ways to scale the parameters that change nothing, as when only the product `R·C` matters.
//!
//! Extremes then lie on whole ridges, which branch and bound could only cover cell by cell. But with
//! `r` independent scalings `xⱼ → λ^aⱼ xⱼ`, every point slides to one where `r` parameters are at an
//! end of their range, so only those faces of the box need a search.

use std::collections::HashMap;

use loopsmith_math::expr::Function;
use loopsmith_math::interval::tape::{Node, Op, Tape, Variables, members};
use malachite::Rational;

use super::logarithm::Terms;

/// The power of λ by which a value scales, as a linear form in the `aⱼ`.
type Degree = Vec<Rational>;

fn combined(a: &Degree, factor: &Rational, b: &Degree) -> Degree {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

/// The number of independent scalings of the `scalable` variables under which `terms` is unchanged.
pub fn freedoms(tape: &Tape, terms: &Terms, scalable: Variables) -> usize {
    let variables: Vec<usize> = members(terms.variables & scalable).collect();
    if variables.len() < 2 {
        return 0;
    }
    let (none, minus): (Degree, _) = (vec![0.into(); variables.len()], Rational::from(-1));
    // The forms that have to vanish, in echelon form, each with the place of its first entry.
    let mut conditions: Vec<(usize, Degree)> = Vec::new();
    let mut require_none = |mut degree: Degree| {
        for (place, condition) in &conditions {
            degree = combined(&degree, &(-&degree[*place] / &condition[*place]), condition);
        }
        conditions.extend(degree.iter().position(|entry| *entry != 0).map(|place| (place, degree)));
    };
    let mut degrees: HashMap<Node, Degree> = HashMap::new();
    for node in tape.needed_by(terms.nodes()) {
        let degree = match tape.ops()[node] {
            Op::Variable(j) => variables.iter().map(|own| u8::from(*own == j).into()).collect(),
            Op::Number(_) | Op::Pi => none.clone(),
            Op::Neg(a) | Op::Call(Function::Abs, a) => degrees[&a].clone(),
            Op::Add(a, b) | Op::Sub(a, b) | Op::Angle(a, b) => {
                require_none(combined(&degrees[&a], &minus, &degrees[&b]));
                if matches!(tape.ops()[node], Op::Angle(..)) { &none } else { &degrees[&a] }.clone()
            }
            Op::Mul(a, b) => combined(&degrees[&a], &1.into(), &degrees[&b]),
            Op::Div(a, b) => combined(&degrees[&a], &minus, &degrees[&b]),
            Op::Power(a, n) => combined(&none, &n.into(), &degrees[&a]),
            Op::Call(Function::Sqrt, a) => {
                combined(&none, &Rational::from_signeds(1, 2), &degrees[&a])
            }
            Op::Ramp(a, b) if let Op::Number(power) = &tape.ops()[b] => {
                combined(&none, power, &degrees[&a])
            }
            Op::Ramp(a, _) | Op::Call(_, a) => {
                require_none(degrees[&a].clone());
                none.clone()
            }
        };
        degrees.insert(node, degree);
    }
    terms
        .nepers
        .iter()
        .chain(&terms.radians)
        .for_each(|(node, _)| require_none(degrees[node].clone()));
    require_none(
        terms.sizes.iter().fold(none, |sum, (node, weight)| combined(&sum, weight, &degrees[node])),
    );
    variables.len() - conditions.len()
}
