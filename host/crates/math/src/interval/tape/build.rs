//! Real operations on a tape, simplified only where that cannot hide an undefined value.

use malachite::Rational;
use malachite::base::num::arithmetic::traits::{Abs, Pow};
use malachite::base::num::logic::traits::SignificantBits;

use super::{Node, Op, Real, Tape};
use crate::expr::Function;

/// Constants longer than this are left to interval arithmetic instead of being folded.
const LONGEST_FOLDED: u64 = 2048;

impl Tape {
    fn signed(&mut self, op: Op, negated: bool) -> Real {
        Real::Signed { node: self.push(op), negated }
    }

    /// A node that holds `value`, sign and all.
    pub fn node(&mut self, value: Real) -> Node {
        match value {
            Real::Zero => self.push(Op::Number(0.into())),
            Real::Signed { node, negated: false } => node,
            Real::Signed { node, negated: true } => self.push(Op::Neg(node)),
        }
    }

    /// A node that holds `value` or its negative, and whether it is the negative.
    pub fn unsigned(&mut self, value: Real) -> (Node, bool) {
        match value {
            Real::Zero => (self.node(value), false),
            Real::Signed { node, negated } => (node, negated),
        }
    }

    /// The value of a rational constant that is short enough to fold.
    pub fn constant(&self, value: Real) -> Option<Rational> {
        let Real::Signed { node, negated } = value else { return Some(0.into()) };
        match &self.ops[node] {
            Op::Number(size) if size.significant_bits() <= LONGEST_FOLDED => {
                Some(if negated { -size } else { size.clone() })
            }
            _ => None,
        }
    }

    fn constants(&self, a: Real, b: Real) -> Option<(Rational, Rational)> {
        Some((self.constant(a)?, self.constant(b)?))
    }

    fn is_unit(&self, node: Node) -> bool {
        matches!(&self.ops[node], Op::Number(size) if *size == 1)
    }

    /// The variable of this index.
    pub fn variable(&mut self, index: usize) -> Real {
        self.signed(Op::Variable(index), false)
    }

    /// An exact constant.
    pub fn number(&mut self, value: impl Into<Rational>) -> Real {
        let value = value.into();
        let negated = value < 0;
        if value == 0 { Real::Zero } else { self.signed(Op::Number(value.abs()), negated) }
    }

    /// π.
    pub fn pi(&mut self) -> Real {
        self.signed(Op::Pi, false)
    }

    /// a + b.
    pub fn add(&mut self, a: Real, b: Real) -> Real {
        if a == Real::Zero || b == Real::Zero {
            return if a == Real::Zero { b } else { a };
        }
        if let Some((a, b)) = self.constants(a, b) {
            return self.number(a + b);
        }
        if a == -b {
            return self.mul(Real::Zero, a);
        }
        let (a, b) = (self.unsigned(a), self.unsigned(b));
        let (a, b) = (a.min(b), a.max(b));
        self.signed(if a.1 == b.1 { Op::Add(a.0, b.0) } else { Op::Sub(a.0, b.0) }, a.1)
    }

    /// a·b.
    pub fn mul(&mut self, a: Real, b: Real) -> Real {
        let defined = !self.range(a).is_unknown() && !self.range(b).is_unknown();
        if (a == Real::Zero || b == Real::Zero) && defined {
            return Real::Zero;
        }
        if let Some((a, b)) = self.constants(a, b) {
            return self.number(a * b);
        }
        let (a, b) = (self.unsigned(a), self.unsigned(b));
        let negated = a.1 != b.1;
        match (a.0.min(b.0), a.0.max(b.0)) {
            (unit, node) | (node, unit) if self.is_unit(unit) => Real::Signed { node, negated },
            (a, b) if a == b => self.signed(Op::Power(a, 2), negated),
            (a, b) => self.signed(Op::Mul(a, b), negated),
        }
    }

    /// The product with a rational constant.
    pub fn scale(&mut self, a: Real, factor: impl Into<Rational>) -> Real {
        let factor = self.number(factor);
        self.mul(a, factor)
    }

    /// a/b.
    pub fn div(&mut self, a: Real, b: Real) -> Real {
        if a == Real::Zero && !self.range(b).contains_zero() {
            return Real::Zero;
        }
        if let Some(divisor) = self.constant(b).filter(|divisor| *divisor != 0) {
            return self.scale(a, Rational::from(1) / divisor);
        }
        let (a, b) = (self.unsigned(a), self.unsigned(b));
        self.signed(Op::Div(a.0, b.0), a.1 != b.1)
    }

    /// A whole power.
    pub fn power(&mut self, a: Real, exponent: i32) -> Real {
        if exponent == 1 {
            return a;
        }
        if let Some(base) = self.constant(a)
            && (base != 0 || exponent >= 0)
            && base.significant_bits() * u64::from(exponent.unsigned_abs()) <= 2 * LONGEST_FOLDED
        {
            return self.number(base.pow(i64::from(exponent)));
        }
        let (node, negated) = self.unsigned(a);
        self.signed(Op::Power(node, exponent), negated && exponent % 2 != 0)
    }

    /// `max(a, 0)` to a positive power.
    pub fn ramp(&mut self, a: Real, exponent: &Rational) -> Real {
        if self.range(a).hi() <= 0.0 {
            return Real::Zero;
        }
        let op = Op::Ramp(self.node(a), self.push(Op::Number(exponent.clone())));
        self.signed(op, false)
    }

    /// A real function, which is undefined outside its real domain.
    pub fn call(&mut self, function: Function, a: Real) -> Real {
        if let Some(exact) = self.constant(a).filter(|x| *x == 0 || *x == 1) {
            let value = crate::interval::Interval::<f64>::from_rational(&exact, 0).apply(function);
            if let Some((lo, _)) = value.rational_bounds().filter(|(lo, hi)| lo == hi) {
                return self.number(lo);
            }
        }
        let op = Op::Call(function, self.node(a));
        self.signed(op, false)
    }

    /// The principal angle of `re + i·im`.
    pub fn angle(&mut self, re: Real, im: Real) -> Real {
        let (across, up) = (self.range(re), self.range(im));
        if im == Real::Zero && !across.contains_zero() {
            return if across.is_positive() { Real::Zero } else { self.pi() };
        }
        if re == Real::Zero && !up.contains_zero() {
            let pi = self.pi();
            return self
                .scale(pi, Rational::from_signeds(if up.is_positive() { 1 } else { -1 }, 2));
        }
        let op = Op::Angle(self.node(re), self.node(im));
        self.signed(op, false)
    }
}
