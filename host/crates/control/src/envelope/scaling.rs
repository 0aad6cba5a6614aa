//! Ways to scale the parameters that change nothing, as when only the product `R·C` matters.
//!
//! Extremes then lie on whole ridges, which branch and bound could only cover cell by cell. But with
//! `r` independent scalings `xⱼ → λ^aⱼ xⱼ`, every point slides to one where `r` parameters are at an
//! end of their range, so only those faces of the box need a search.
//!
//! The magnitude and the phase each have their own count. A scaling of parameters that one of them
//! does not read moves none of those that it does read towards an end.

use std::collections::HashMap;

use loopsmith_math::expr::Function;
use loopsmith_math::interval::Endpoint;
use loopsmith_math::interval::tape::{Node, Op, Tape, members};
use loopsmith_math::search::Region;
use malachite::Rational;

use super::logarithm::Terms;

/// The power of λ by which a value scales, as a linear form in the `aⱼ`.
type Degree = Vec<Rational>;

fn combined(a: &Degree, factor: &Rational, b: &Degree) -> Degree {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

/// `Π nodeᵖᵒʷᵉʳ`.
type Product = Vec<(Node, Rational)>;

fn each_alone(terms: &[(Node, Rational)]) -> impl Iterator<Item = Product> {
    terms.iter().map(|(node, _)| vec![(*node, 1.into())])
}

/// The number of independent scalings of the magnitude's variables under which it is unchanged.
pub fn of_magnitude<T: Endpoint>(tape: &Tape, terms: &Terms, region: &Region<T>) -> usize {
    let kept: Vec<Product> = each_alone(&terms.nepers).chain([terms.sizes.clone()]).collect();
    freedoms(tape, &kept, region)
}

/// The same for the phase.
pub fn of_phase<T: Endpoint>(tape: &Tape, terms: &Terms, region: &Region<T>) -> usize {
    let is_zero = |node: Node| matches!(&tape.ops()[node], Op::Number(value) if *value == 0);
    let slopes = terms.factors.iter().filter(|factor| factor.is_whole()).map(|factor| {
        // A factor on an axis keeps its direction however it grows.
        let power = Rational::from(u8::from(!is_zero(factor.re) && !is_zero(factor.im)));
        vec![(factor.re, -&power), (factor.im, power)]
    });
    freedoms(tape, &each_alone(&terms.radians).chain(slopes).collect::<Vec<_>>(), region)
}

/// The number of independent scalings that change none of `kept`, among the variables in them.
fn freedoms<T: Endpoint>(tape: &Tape, kept: &[Product], region: &Region<T>) -> usize {
    let roots = kept.iter().flatten().map(|(node, _)| *node);
    let read = roots.clone().fold(0, |all, node| all | tape.uses(node));
    let variables: Vec<usize> = members(region.of_one_sign(read)).collect();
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
    for node in tape.needed_by(roots) {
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
    for product in kept {
        let add = |sum, (node, power): &(Node, Rational)| combined(&sum, power, &degrees[node]);
        require_none(product.iter().fold(none.clone(), add));
    }
    variables.len() - conditions.len()
}
