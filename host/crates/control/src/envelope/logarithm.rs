//! The logarithm of a transfer function on a tape: its real part is the magnitude, and its
//! imaginary part the phase.

use loopsmith_math::error::InputError;
use loopsmith_math::expr::{Expr, Function, Kind};
use loopsmith_math::interval::tape::{Complex, Node, Real, Tape, Variables};
use loopsmith_math::interval::{Endpoint, Interval};
use loopsmith_math::search::LogSum;
use malachite::Rational;

use super::factors::Factors;

/// A factor that is a pole or a zero of the whole wherever it vanishes.
#[derive(Clone)]
pub struct Factor {
    pub re: Node,
    pub im: Node,
    /// Vanishes exactly where the factor does.
    pub size: Node,
    pub exponent: Rational,
}

/// The terms of a logarithm that depend on one set of variables.
#[derive(Clone, Default)]
pub struct Terms {
    pub variables: Variables,
    pub factors: Vec<Factor>,
    /// Weights of `ln|node|` in the real part.
    pub sizes: Vec<(Node, Rational)>,
    /// Weights of nodes in the real part.
    pub nepers: Vec<(Node, Rational)>,
    /// Weights of nodes in the imaginary part, which also has the angle of each whole factor.
    pub radians: Vec<(Node, Rational)>,
}

/// A logarithm, as groups of terms with no variable in common: their extremes add.
pub struct Logarithm {
    pub tape: Tape,
    pub groups: Vec<Terms>,
}

impl Factor {
    /// Whether its angle may take any branch. That of a root must be the principal one.
    pub fn is_whole(&self) -> bool {
        *self.exponent.denominator_ref() == 1u32
    }
}

impl Terms {
    /// The magnitude in decibels.
    pub fn magnitude<T: Endpoint>(&self, bits: u64) -> LogSum<T> {
        let decibels = Interval::from_integer(20, bits) / Interval::from_integer(10, bits).ln();
        LogSum {
            logarithms: weighted(&self.sizes, &decibels),
            values: weighted(&self.nepers, &decibels),
        }
    }

    /// The nodes that it reads.
    pub fn nodes(&self) -> impl Iterator<Item = Node> {
        let plain = self.nepers.iter().chain(&self.radians).map(|(node, _)| *node);
        self.factors.iter().map(|factor| factor.size).chain(plain)
    }

    fn absorb(&mut self, other: Self) {
        self.variables |= other.variables;
        self.factors.extend(other.factors);
        self.sizes.extend(other.sizes);
        self.nepers.extend(other.nepers);
        self.radians.extend(other.radians);
    }
}

/// The terms with their weights in another unit.
pub fn weighted<T: Endpoint>(
    terms: &[(Node, Rational)],
    unit: &Interval<T>,
) -> Vec<(Node, Interval<T>)> {
    let scaled = |weight| Interval::from_rational(weight, unit.bits()) * unit;
    terms.iter().map(|(node, weight)| (*node, scaled(weight))).collect()
}

impl Logarithm {
    /// Adds `factors` to `tape`, with names from `lookup`.
    pub fn new(
        tape: Tape,
        factors: &Factors,
        lookup: &dyn Fn(&str) -> Option<Complex>,
    ) -> Result<Self, InputError> {
        let mut logarithm = Self { tape, groups: Vec::new() };
        for (formula, times) in &factors.0 {
            logarithm.add(formula, Rational::from(*times), lookup)?;
        }
        for group in &mut logarithm.groups {
            let range = |node| logarithm.tape.range(Real::Signed { node, negated: false });
            collect_like(&mut group.sizes, |node| !range(node).contains_zero());
            collect_like(&mut group.nepers, |node| !range(node).is_unknown());
            collect_like(&mut group.radians, |node| !range(node).is_unknown());
        }
        Ok(logarithm)
    }

    /// All groups as one.
    pub fn all_terms(&self) -> Terms {
        let mut all = Terms::default();
        self.groups.iter().for_each(|group| all.absorb(group.clone()));
        all
    }

    fn add(
        &mut self,
        formula: &Expr,
        times: Rational,
        lookup: &dyn Fn(&str) -> Option<Complex>,
    ) -> Result<(), InputError> {
        match formula.kind() {
            Kind::Call(function, argument) => {
                let z = self.tape.formula(argument, lookup)?;
                self.add_call(*function, z, times);
            }
            Kind::Power(base, exponent) => {
                let z = self.tape.formula(base, lookup)?;
                let w = self.tape.formula(exponent, lookup)?;
                match self.tape.constant(w.re).filter(|_| w.im == Real::Zero) {
                    Some(exponent) => self.add_factor(z, exponent * times),
                    None if z == Complex::ZERO => {
                        let power = self.tape.general_power(z, w);
                        self.add_factor(power, times);
                    }
                    None => {
                        let logarithm = self.tape.logarithm(z);
                        let exponent = self.tape.product(logarithm, w);
                        self.add_exponent(exponent, times);
                    }
                }
            }
            _ => {
                let z = self.tape.formula(formula, lookup)?;
                self.add_factor(z, times);
            }
        }
        Ok(())
    }

    fn add_call(&mut self, function: Function, z: Complex, times: Rational) {
        use Function::{Cos, Cosh, Exp, Sin, Sinh, Sqrt, Tan, Tanh};
        let is_real = z.im == Real::Zero;
        match function {
            Exp => self.add_exponent(z, times),
            Sqrt => self.add_factor(z, times / Rational::from(2)),
            Tan | Tanh if function == Tan || !is_real => {
                let (top, bottom) = if function == Tan { (Sin, Cos) } else { (Sinh, Cosh) };
                self.add_call(top, z, times.clone());
                self.add_call(bottom, z, -times);
            }
            Cos if !is_real => self.add_call(Cosh, z.times_i(), times),
            Sin if !is_real => {
                let i = Complex::from(self.tape.number(1)).times_i();
                self.add_factor(-i, times.clone());
                self.add_call(Sinh, z.times_i(), times);
            }
            // As exp(z)·(1 ± exp(−2z))/2, which neither overflows nor winds.
            Sinh | Cosh if !is_real && let Some((z, negated)) = self.tape.rightward(z) => {
                let echo = self.tape.echo(z);
                let rest = self.tape.offset(1, if function == Sinh { -echo } else { echo });
                let two = self.tape.number(if negated && function == Sinh { -2 } else { 2 });
                self.add_factor(two.into(), -&times);
                self.add_factor(rest, times.clone());
                self.add_exponent(z, times);
            }
            _ => {
                let value = self.tape.function(function, z);
                self.add_factor(value, times);
            }
        }
    }

    fn add_factor(&mut self, z: Complex, exponent: Rational) {
        let (size, weight) = match z {
            Complex { re: size, im: Real::Zero } | Complex { re: Real::Zero, im: size } => {
                (size, exponent.clone())
            }
            _ => (self.tape.norm(z), &exponent / Rational::from(2)),
        };
        let size = self.tape.unsigned(size).0;
        let factor = Factor { re: self.tape.node(z.re), im: self.tape.node(z.im), size, exponent };
        let mut terms = Terms { sizes: vec![(size, weight)], ..Terms::default() };
        if !factor.is_whole() {
            let angle = self.tape.angle(z.re, z.im);
            terms.radians = self.term(angle, &factor.exponent);
        }
        terms.factors.push(factor);
        self.join(terms);
    }

    fn add_exponent(&mut self, z: Complex, times: Rational) {
        let (nepers, radians) = (self.term(z.re, &times), self.term(z.im, &times));
        self.join(Terms { nepers, radians, ..Terms::default() });
    }

    fn term(&self, value: Real, weight: &Rational) -> Vec<(Node, Rational)> {
        let Real::Signed { node, negated } = value else { return Vec::new() };
        vec![(node, if negated { -weight } else { weight.clone() })]
    }

    /// Adds terms to the group of their variables, and so may join groups.
    fn join(&mut self, mut terms: Terms) {
        let own = terms.nodes().fold(0, |all, node| all | self.tape.uses(node));
        terms.variables = own;
        let related = |group: &mut Terms| group.variables & own != 0 || group.variables == own;
        self.groups.extract_if(.., related).for_each(|group| terms.absorb(group));
        self.groups.push(terms);
    }
}

/// Adds up the weights of each node that is `regular` everywhere, and drops those that cancel, as
/// the magnitudes of an all-pass pair do.
fn collect_like(terms: &mut Vec<(Node, Rational)>, regular: impl Fn(Node) -> bool) {
    terms.sort_by_key(|(node, _)| *node);
    terms.dedup_by(|next, kept| {
        let alike = next.0 == kept.0 && regular(kept.0);
        if alike {
            kept.1 += &next.1;
        }
        alike
    });
    terms.retain(|(node, weight)| *weight != 0 || !regular(*node));
}
