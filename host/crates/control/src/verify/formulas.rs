//! A design's formulas as Taylor models over a cell of its box.

use std::collections::HashMap;

use loopsmith_math::algebra::polynomial::{Monomial, Polynomial, RationalFunction};
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::taylor::{Model, Ranged, Space, USUAL_ROOM};
use malachite::Rational;

use crate::model::Symbols;

/// A sum that is smaller than its terms by this factor has lost half its digits, and is expanded
/// exactly around the cell's centre instead.
const CANCELLATION: f64 = 1e-8;

/// Polynomials and quotients in the [`Symbols`], with their monomials shared.
pub struct Formulas<'a, const N: usize = USUAL_ROOM> {
    symbols: &'a Symbols,
    space: Space<N>,
    /// For each parameter, its variable in the space. One that no quotient uses stays an interval.
    slots: Vec<Option<usize>>,
    /// Each monomial after the first, which is 1, is an earlier one times a symbol.
    monomials: Vec<(usize, usize)>,
    polynomials: Vec<(Polynomial, Vec<(Interval, usize)>)>,
    /// The numerator and the denominator of each quotient, then of each of the other polynomials.
    outputs: Vec<(usize, Option<usize>)>,
}

impl<'a, const N: usize> Formulas<'a, N> {
    /// `quotients`, followed by `others`, of which only rough bounds are needed. `space` is given the
    /// number of variables.
    pub fn new(
        symbols: &'a Symbols,
        quotients: &[RationalFunction],
        others: &[Polynomial],
        space: fn(usize) -> Space<N>,
    ) -> Self {
        let parts =
            quotients.iter().flat_map(|quotient| [quotient.numerator(), quotient.denominator()]);
        let used: Vec<usize> = parts.flat_map(Polynomial::variables).collect();
        let mut count = 0;
        let slots = (symbols.parameters.iter().enumerate())
            .map(|(j, parameter)| {
                let depends =
                    |symbol: &usize| match symbol.checked_sub(1 + symbols.parameters.len()) {
                        Some(atom) => symbols.atoms[atom].uses(&parameter.name),
                        None => *symbol == 1 + j,
                    };
                let slot =
                    (parameter.min < parameter.max && used.iter().any(depends)).then_some(count);
                count += usize::from(slot.is_some());
                slot
            })
            .collect();
        let mut formulas = Self {
            symbols,
            space: space(count),
            slots,
            monomials: vec![],
            polynomials: vec![],
            outputs: vec![],
        };
        let mut known = HashMap::from([(Monomial::one(), 0)]);
        for quotient in quotients {
            let top = formulas.add(quotient.numerator(), &mut known);
            let bottom = (!quotient.denominator().is_one())
                .then(|| formulas.add(quotient.denominator(), &mut known));
            formulas.outputs.push((top, bottom));
        }
        for polynomial in others {
            let index = formulas.add(polynomial, &mut known);
            formulas.outputs.push((index, None));
        }
        formulas
    }

    fn add(&mut self, polynomial: &Polynomial, known: &mut HashMap<Monomial, usize>) -> usize {
        if let Some(index) = self.polynomials.iter().position(|(own, _)| own == polynomial) {
            return index;
        }
        let mut terms = Vec::new();
        for (monomial, factor) in polynomial.terms() {
            let (mut part, mut index) = (Monomial::one(), 0);
            for (symbol, exponent) in monomial.powers() {
                for power in 1..=exponent {
                    part = part.with_exponent(symbol, power);
                    index = *known.entry(part.clone()).or_insert_with(|| {
                        self.monomials.push((index, symbol));
                        self.monomials.len()
                    });
                }
            }
            terms.push((Interval::from_rational(factor, 0), index));
        }
        self.polynomials.push((polynomial.clone(), terms));
        self.polynomials.len() - 1
    }

    pub fn space(&self) -> &Space<N> {
        &self.space
    }

    /// A parameter's variable in the space, if it has one.
    pub fn slot(&self, parameter: usize) -> Option<usize> {
        self.slots[parameter]
    }

    /// Roughly the products of models in one evaluation.
    pub fn cost(&self) -> usize {
        self.monomials.len()
            + self.polynomials.iter().map(|(_, terms)| 4 + terms.len() / 8).sum::<usize>()
            + 20 * self.symbols.atoms.len()
    }

    /// The parameters over the cell with these sides.
    pub fn parameters(&self, sides: &[Interval]) -> Vec<Ranged<'_, N>> {
        let model = |(range, slot): (&Interval, &Option<usize>)| match slot {
            Some(slot) => {
                Ranged { model: Model::variable(&self.space, *slot, *range), range: *range }
            }
            None => Ranged { model: Model::within(&self.space, *range), range: *range },
        };
        sides.iter().zip(&self.slots).map(model).collect()
    }

    /// Every formula over a cell, unless an atom or a quotient may be undefined in it.
    pub fn over(&self, sides: &[Interval]) -> Option<Vec<Ranged<'_, N>>> {
        let parameters = self.parameters(sides);
        let lookup = |name: &str| Some(parameters[self.symbols.index_of(name)?].clone());
        let one = Ranged { model: Model::constant(&self.space, 1.0), range: Interval::one() };
        let mut values = [vec![one.clone()], parameters.clone()].concat();
        for atom in &self.symbols.atoms {
            values.push(
                Some(Ranged::evaluate(atom, &self.space, &lookup))
                    .filter(|value| value.range.is_bounded())?,
            );
        }
        let mut monomials = vec![one];
        for &(earlier, symbol) in &self.monomials {
            monomials.push(if earlier == 0 {
                values[symbol].clone()
            } else {
                monomials[earlier].times(&values[symbol])
            });
        }
        let sums: Vec<Ranged<'_, N>> = (self.polynomials.iter())
            .map(|(polynomial, terms)| {
                let weighted =
                    terms.iter().map(|(factor, k)| (factor.midpoint(), &monomials[*k].model));
                let sizes = |of: fn(&Interval) -> f64| -> Interval {
                    terms
                        .iter()
                        .map(|(factor, k)| {
                            Interval::point(monomials[*k].model.magnitude()).scale(of(factor))
                        })
                        .sum()
                };
                let model =
                    Model::combination(&self.space, weighted).widened(sizes(Interval::radius).hi());
                let sum = Ranged::new(
                    model,
                    terms.iter().map(|(factor, k)| factor * monomials[*k].range).sum(),
                );
                let is_spoilt =
                    sum.range.magnitude() < CANCELLATION * sizes(Interval::magnitude).lo();
                is_spoilt
                    .then(|| self.recentred(polynomial, &values))
                    .flatten()
                    .map_or(sum.clone(), |model| Ranged::new(model, sum.range))
            })
            .collect();
        let mut inverses = vec![None; sums.len()];
        let output = |&(top, bottom): &(usize, Option<usize>)| {
            let value = match bottom {
                Some(k) => sums[top].times(inverses[k].get_or_insert_with(|| sums[k].recip())),
                None => sums[top].clone(),
            };
            value.range.is_bounded().then_some(value)
        };
        self.outputs.iter().map(output).collect()
    }

    /// A polynomial in the offsets of its symbols from their centres, with exact coefficients.
    fn recentred<'s>(
        &'s self,
        polynomial: &Polynomial,
        values: &[Ranged<'s, N>],
    ) -> Option<Model<'s, N>> {
        let shifted = |(symbol, value): (usize, &Ranged<'_, N>)| {
            Some(
                Polynomial::variable(symbol)
                    + Polynomial::constant(Rational::try_from(value.model.centre()).ok()?),
            )
        };
        let shifts: Vec<Polynomial> =
            values.iter().enumerate().map(shifted).collect::<Option<_>>()?;
        let offsets: Vec<Model<'_, N>> = values.iter().map(|value| value.model.offset()).collect();
        let mut sum = Model::constant(&self.space, 0.0);
        for (monomial, factor) in polynomial.compose(&shifts).terms() {
            let factors = monomial
                .powers()
                .flat_map(|(symbol, n)| std::iter::repeat_n(&offsets[symbol], n as usize));
            let start = Model::within(&self.space, Interval::from_rational(factor, 0));
            sum = &sum + &factors.fold(start, |product, offset| &product * offset);
        }
        Some(sum)
    }
}
