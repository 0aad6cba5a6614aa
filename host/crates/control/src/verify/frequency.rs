//! Proved bounds on functions of the frequency and the parameters, over all of both.

use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::tape::{Complex, Real, Tape};
use loopsmith_math::progress::Progress;
use loopsmith_math::search::{End, LogSum, Objective, Region, Search, Sense};
use malachite::Rational;

use super::Shortfall;
use crate::model::Symbols;

/// The natural logarithms of the factors by which a bound may exceed the peak. They are tried in
/// turn, since a search that runs out of work leaves a far worse bound than a looser one that ends.
const TOLERANCES: [f64; 5] = [2.5, 1.0, 0.4, 0.15, 0.05];
/// The operations that each of those searches may spend. The first gets more, as without it there
/// is no bound at all.
const WORK: f64 = 6e6;
const FIRST_WORK: f64 = 3e7;

/// Half of the frequency axis: `ω = corner·x` below the corner, or `corner/x` above it, for `x` in
/// `[0, 1]`. Above the corner a polynomial is divided by `s` to its order, so that it stays finite.
pub struct Axis<'a> {
    names: &'a Symbols,
    pub tape: Tape,
    pub symbols: Vec<Real>,
    /// `s` below the corner, and `1/s` above it.
    pub variable: Complex,
    pub is_high: bool,
    /// Multiplies the work of each search.
    pub effort: f64,
}

/// A polynomial on the axis.
#[derive(Clone, Copy)]
pub struct Response {
    pub value: Complex,
    /// `|value|²` as the product over the factors, whose bounds stay clear of 0 as theirs do.
    pub square: Real,
}

/// What is known of the greatest value of a function.
#[derive(Clone, Copy)]
pub struct Peak {
    /// About the greatest value that was met.
    pub reached: f64,
    /// A proved upper bound.
    pub bound: f64,
    /// Why that bound is no lower.
    pub shortfall: Shortfall,
}

impl<'a> Axis<'a> {
    pub fn new(design: &'a impl AsRef<Symbols>, corner: f64, is_high: bool) -> Option<Self> {
        let names = design.as_ref();
        let parameters = &names.parameters;
        let ranges = parameters.iter().map(|p| Interval::from_rational_bounds(&p.min, &p.max, 0));
        let mut tape = Tape::new(ranges.chain([Interval::new(0.0, 1.0)]).collect());
        let mut symbols = vec![Real::Zero];
        for (j, parameter) in parameters.iter().enumerate() {
            symbols.push(if parameter.min == parameter.max {
                tape.number(parameter.min.clone())
            } else {
                tape.variable(j)
            });
        }
        for atom in &names.atoms {
            let lookup = |name: &str| Some(symbols[1 + names.index_of(name)?].into());
            // The main proof has shown that every atom is real.
            symbols.push(tape.formula(atom, &lookup).ok()?.re);
        }
        let x = tape.variable(parameters.len());
        let corner = Rational::try_from(corner).ok().filter(|corner| *corner > 0)?;
        let size = if is_high { Rational::from(-1) / corner } else { corner };
        let variable = Complex::from(tape.scale(x, size)).times_i();
        Some(Self { names, tape, symbols, variable, is_high, effort: 1.0 })
    }

    /// A polynomial in the parameters and atoms, by factors, which intervals bound more tightly.
    pub fn value(&mut self, polynomial: &Polynomial) -> Real {
        let (constant, factors) = polynomial.factored();
        let constant = self.tape.number(constant);
        factors.iter().fold(constant, |product, (factor, times)| {
            let base = self.sum_of_terms(factor);
            let power = self.tape.power(base, *times as i32);
            self.tape.mul(product, power)
        })
    }

    fn sum_of_terms(&mut self, polynomial: &Polynomial) -> Real {
        polynomial.terms().fold(Real::Zero, |sum, (monomial, factor)| {
            let mut term = self.tape.number(factor.clone());
            for (symbol, exponent) in monomial.powers() {
                let power = self.tape.power(self.symbols[symbol], exponent as i32);
                term = self.tape.mul(term, power);
            }
            self.tape.add(sum, term)
        })
    }

    /// A polynomial in `s` of at most this order, by factors.
    pub fn response(&mut self, polynomial: &Polynomial, order: usize) -> Response {
        let (constant, factors) = polynomial.factored();
        let missing = if self.is_high { order - polynomial.degree(Symbols::S) } else { 0 };
        let mut powers = vec![(self.variable, missing)];
        for (factor, times) in factors {
            let mut coefficients: Vec<Real> =
                factor.coefficients(Symbols::S).iter().map(|c| self.value(c)).collect();
            if !self.is_high {
                coefficients.reverse();
            }
            powers.push((self.horner(&coefficients, self.variable), times));
        }
        let mut value = Complex::from(self.tape.number(constant));
        let mut square = self.tape.norm(value);
        for base in powers.into_iter().flat_map(|(base, times)| std::iter::repeat_n(base, times)) {
            let size = self.tape.norm(base);
            (value, square) = (self.tape.product(value, base), self.tape.mul(square, size));
        }
        Response { value, square }
    }

    /// A polynomial in `z`, from its highest power down.
    pub fn horner(&mut self, coefficients: &[Real], z: Complex) -> Complex {
        coefficients.iter().fold(Complex::ZERO, |sum, coefficient| {
            let product = self.tape.product(sum, z);
            self.tape.sum(product, (*coefficient).into())
        })
    }

    /// The derivative by a parameter.
    pub fn slope(&mut self, z: Complex, parameter: usize) -> Complex {
        let slopes = self.tape.derivatives(&[z.re, z.im], parameter);
        Complex { re: slopes[0], im: slopes[1] }
    }

    /// The logarithm of `Π |xᵢ|^wᵢ`.
    pub fn logarithm(&mut self, factors: &[(Real, f64)]) -> LogSum<f64> {
        let logarithms = factors
            .iter()
            .map(|(value, power)| (self.tape.unsigned(*value).0, Interval::point(*power)));
        LogSum { logarithms: logarithms.collect(), values: Vec::new() }
    }

    /// The peak of `Π |xᵢ|^wᵢ`, whose bound is not refined below `enough`.
    pub fn peak(&mut self, factors: &[(Real, f64)], enough: f64, progress: &dyn Progress) -> Peak {
        if factors.iter().any(|(value, power)| *value == Real::Zero && *power > 0.0) {
            return Peak { reached: 0.0, bound: 0.0, shortfall: Shortfall::Method };
        }
        let logarithm = self.logarithm(factors);
        self.peak_of(&logarithm, enough, progress)
    }

    /// The same for any function, given its logarithm.
    pub fn peak_of(
        &self,
        logarithm: &dyn Objective<f64>,
        enough: f64,
        progress: &dyn Progress,
    ) -> Peak {
        let unit = [Rational::from(0), Rational::from(1)];
        let ranges =
            self.names.parameters.iter().map(|p| [&p.min, &p.max]).chain([[&unit[0], &unit[1]]]);
        let region = Region::new(ranges, 53);
        let mut peak = Peak { reached: 0.0, bound: f64::INFINITY, shortfall: Shortfall::Method };
        for tolerance in TOLERANCES {
            let search = Search {
                tape: &self.tape,
                objective: logarithm,
                region: &region,
                sense: Sense::Greatest,
                at_ends: 0,
                tolerance,
                enough: Some(enough.ln()),
                work: (self.effort * if peak.bound.is_finite() { WORK } else { FIRST_WORK }) as u64,
                progress,
            };
            let found = search.run();
            peak.reached = peak.reached.max(found.bounds.lo().exp());
            peak.bound = peak.bound.min(found.bounds.exp().hi());
            if matches!(found.end, End::Exhausted) {
                peak.shortfall = Shortfall::of_unfinished(progress);
            }
            if peak.bound <= enough || !matches!(found.end, End::Converged) {
                break;
            }
        }
        peak
    }
}
