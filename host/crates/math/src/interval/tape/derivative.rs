//! Exact derivatives, as further operations on the same tape.

use malachite::Rational;

use super::{Op, Real, Tape};
use crate::expr::Function;

impl Tape {
    /// The derivatives of `values` by one variable. They are undefined at a corner, as of `abs`.
    pub fn derivatives(&mut self, values: &[Real], variable: usize) -> Vec<Real> {
        let roots: Vec<_> = values.iter().map(|value| self.unsigned(*value)).collect();
        let mut slopes = vec![Real::Zero; self.ops.len()];
        for node in self.needed_by(roots.iter().map(|root| root.0)) {
            if self.uses[node] >> variable & 1 == 0 {
                continue;
            }
            let value = |node| Real::Signed { node, negated: false };
            let Some((a, b)) = self.ops[node].operands() else {
                slopes[node] = self.number(1);
                continue;
            };
            let (by_first, by_second) = self.partials(value(node), value(a), value(b));
            for (partial, slope) in [(by_first, slopes[a]), (by_second, slopes[b])] {
                if partial != Real::Zero && slope != Real::Zero {
                    let term = self.mul(partial, slope);
                    slopes[node] = self.add(slopes[node], term);
                }
            }
        }
        roots
            .iter()
            .map(|&(node, negated)| if negated { -slopes[node] } else { slopes[node] })
            .collect()
    }

    /// The derivatives of `result` by its operands `a` and `b`.
    fn partials(&mut self, result: Real, a: Real, b: Real) -> (Real, Real) {
        let one = self.number(1);
        let node = self.node(result);
        match self.ops[node] {
            Op::Variable(_) | Op::Number(_) | Op::Pi => (Real::Zero, Real::Zero),
            Op::Neg(_) => (-one, Real::Zero),
            Op::Add(..) => (one, one),
            Op::Sub(..) => (one, -one),
            Op::Mul(..) => (b, a),
            Op::Div(..) => (self.div(one, b), self.div(-result, b)),
            Op::Power(_, n) => {
                let lower = self.power(a, n - 1);
                (self.scale(lower, n), Real::Zero)
            }
            Op::Ramp(..) => {
                let ratio = self.div(result, a);
                (self.mul(ratio, b), Real::Zero)
            }
            Op::Call(function, _) => (self.slope_of(function, a, result), Real::Zero),
            Op::Angle(..) => {
                let norm = self.norm(super::Complex { re: a, im: b });
                (self.div(-b, norm), self.div(a, norm))
            }
        }
    }

    /// `f′(x)`, where `y = f(x)`.
    fn slope_of(&mut self, function: Function, x: Real, y: Real) -> Real {
        let one = self.number(1);
        let (x2, y2) = (self.power(x, 2), self.power(y, 2));
        let mut over_root = |a: Real, b: Real| {
            let sum = self.add(a, b);
            let root = self.call(Function::Sqrt, sum);
            self.div(one, root)
        };
        let divisor = match function {
            Function::Asin => return over_root(one, -x2),
            Function::Acos => return -over_root(one, -x2),
            Function::Asinh => return over_root(one, x2),
            Function::Acosh => return over_root(x2, -one),
            Function::Exp => return y,
            Function::Sin => return self.call(Function::Cos, x),
            Function::Cos => return -self.call(Function::Sin, x),
            Function::Tan => return self.add(one, y2),
            Function::Sinh => return self.call(Function::Cosh, x),
            Function::Cosh => return self.call(Function::Sinh, x),
            Function::Tanh => return self.add(one, -y2),
            Function::Abs => return self.div(x, y),
            Function::Sqrt => self.scale(y, 2),
            Function::Log => x,
            Function::Log10 => {
                let ten = self.number(Rational::from(10));
                let ln_ten = self.call(Function::Log, ten);
                self.mul(x, ln_ten)
            }
            Function::Atan => self.add(one, x2),
            Function::Atanh => self.add(one, -x2),
        };
        self.div(one, divisor)
    }
}
