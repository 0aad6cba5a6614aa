//! The polynomials whose zeros cut the parameters' box into cells, by McCallum's projection.

use std::collections::HashSet;

use loopsmith_math::algebra::polynomial::{Polynomial, split};
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;

use super::super::exact::eliminate;
use super::super::limits;
use super::super::system::FIRST_PARAMETER;
use super::Range;
use super::factors::Basis;

/// The variable of the second parameter.
const SECOND: usize = FIRST_PARAMETER + 1;

pub struct Projection<'a> {
    ranges: &'a [Range],
    /// Square-free polynomials in the first parameter.
    points: Vec<Polynomial>,
    /// Polynomials in which the second parameter occurs.
    curves: Basis,
    /// What has been added, and the pairs whose resultant has.
    added: HashSet<Polynomial>,
    eliminated: HashSet<[Polynomial; 2]>,
    /// Whether there are zeros that were not there at the last [`Self::close`].
    pub grown: bool,
    progress: &'a dyn Progress,
}

impl<'a> Projection<'a> {
    /// The projection that has only the faces of the box.
    pub fn new(ranges: &'a [Range], progress: &'a dyn Progress) -> Self {
        let mut projection = Self {
            ranges,
            points: Vec::new(),
            curves: Basis::new(SECOND),
            added: HashSet::new(),
            eliminated: HashSet::new(),
            grown: false,
            progress,
        };
        for (range, variable) in ranges.iter().zip(FIRST_PARAMETER..) {
            for end in [&range.lo, &range.hi].into_iter().flatten() {
                projection.add(&(Polynomial::variable(variable) - Polynomial::from(end.clone())));
            }
        }
        projection
    }

    /// The polynomials that cut the range of one parameter.
    pub fn of(&self, variable: usize) -> &[Polynomial] {
        if variable == SECOND { &self.curves.members } else { &self.points }
    }

    /// Makes p keep its sign on each cell.
    pub fn add(&mut self, p: &Polynomial) {
        if p.is_constant() || !self.added.insert(p.primitive_part()) {
            return;
        }
        for (factor, _) in split(p) {
            if self.is_clear_of_box(&factor) {
                continue;
            }
            if factor.degree(SECOND) > 0 {
                self.grown |= self.curves.insert(factor);
            } else if !self.points.contains(&factor) {
                self.points.push(factor);
                self.grown = true;
            }
        }
    }

    /// Whether p plainly has no zero in the box: all its terms have one sign there, and one is not 0.
    fn is_clear_of_box(&self, p: &Polynomial) -> bool {
        let lowest = |variable: usize| self.ranges[variable - FIRST_PARAMETER].lo.as_ref();
        let every_term = p.terms().all(|(monomial, value)| {
            *value > 0
                && monomial
                    .powers()
                    .all(|(v, power)| power % 2 == 0 || lowest(v).is_some_and(|lo| *lo >= 0))
        });
        every_term
            && p.terms().any(|(monomial, _)| {
                monomial.powers().all(|(v, _)| lowest(v).is_some_and(|lo| *lo > 0))
            })
    }

    /// Makes the real roots of the members of `basis` continuous functions on each cell, which
    /// neither meet nor part within it.
    pub fn project(&mut self, basis: &Basis) -> Result<(), InputError> {
        let variable = basis.variable;
        for (index, member) in basis.members.iter().enumerate() {
            let coefficients = member.coefficients(variable);
            self.add(&coefficients[coefficients.len() - 1]);
            if variable != SECOND {
                self.add_common_zeros(coefficients)?;
            }
            if member.degree(variable) > 1 {
                self.add_resultant(member, &member.derivative(variable), variable)?;
            }
            for other in &basis.members[..index] {
                self.add_resultant(member, other, variable)?;
            }
        }
        Ok(())
    }

    fn add_resultant(
        &mut self,
        p: &Polynomial,
        q: &Polynomial,
        variable: usize,
    ) -> Result<(), InputError> {
        if self.eliminated.insert([p.min(q).clone(), p.max(q).clone()]) {
            self.add(&eliminate(p, q, variable, limits::PROJECTION_WORK, self.progress)?);
        }
        Ok(())
    }

    /// Makes a cell of each of the finitely many points at which all `coefficients` vanish.
    fn add_common_zeros(&mut self, mut coefficients: Vec<Polynomial>) -> Result<(), InputError> {
        let leading = split(&coefficients.pop().unwrap_or_default());
        for (mut curve, _) in leading.into_iter().filter(|_| self.ranges.len() > 1) {
            for coefficient in coefficients.iter().filter(|c| !c.is_zero()) {
                if curve.is_constant() || self.is_clear_of_box(&curve) {
                    break;
                }
                let common = curve.gcd(coefficient);
                match curve.cofactor(&common) {
                    part if part.degree(SECOND) > 0 => {
                        self.add_resultant(&part, coefficient, SECOND)?
                    }
                    part if !part.is_constant() => self.add(coefficient),
                    _ => {}
                }
                curve = common;
            }
        }
        Ok(())
    }

    /// Projects the curves onto the first parameter.
    pub fn close(&mut self) -> Result<(), InputError> {
        self.project(&self.curves.clone())?;
        self.grown = false;
        Ok(())
    }
}
