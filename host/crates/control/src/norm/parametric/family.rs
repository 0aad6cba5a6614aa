//! The polynomials in g = γ² among whose roots the squared norm lies, and which root it is.

use loopsmith_math::algebra::polynomial::{Polynomial, determinant, split};
use loopsmith_math::error::InputError;
use loopsmith_math::progress::Progress;
use malachite::Rational;
use malachite::base::num::basic::traits::Zero;

use super::super::exact::candidates;
use super::super::limits;
use super::super::system::{
    FIRST_PARAMETER, FREQUENCY, LEVEL, check_order, over_common_denominator,
};
use super::factors::Basis;
use super::point::{Point, Root, coefficient};
use super::reduce::Rows;
use super::sections::sections;

/// A proper system with parameters, worked out once for all the points at which it is regular.
pub struct Family {
    /// The level polynomial n(x, g), square-free, with g in each of its factors.
    level: Polynomial,
    /// The squared norm is a root of one of these; by continuity, at every regular point.
    pub basis: Basis,
}

impl Family {
    pub fn new(rows: &Rows, progress: &dyn Progress) -> Result<Self, InputError> {
        let level = level_polynomial(rows)?;
        let mut basis = Basis::new(LEVEL);
        let g = Polynomial::variable(LEVEL);
        for candidate in candidates(&level, limits::PROJECTION_WORK, progress)? {
            for (mut factor, _) in split(&candidate) {
                // Only the zero system has the norm zero on an open set.
                if level != g
                    && let Some(rest) = factor.div_exact(&g)
                {
                    factor = rest;
                }
                if factor.degree(LEVEL) > 0 {
                    basis.insert(factor);
                }
            }
        }
        Ok(Self { level, basis })
    }

    /// The squared norm at a regular point, and each polynomial that has it as a root, with the
    /// number of its distinct real roots above.
    pub fn squared_norm(&self, point: &Point) -> (Root, Vec<(Polynomial, usize)>) {
        let members = self.basis.members.iter();
        let polynomials: Vec<_> = members.map(|member| not_vanishing(member, point)).collect();
        let sections = sections(point, &polynomials, LEVEL, |root| root.refined(1).0 >= 0);
        let gaps: Vec<_> = sections.windows(2).collect();
        let index = gaps.partition_point(|pair| {
            !self.is_above_norm(pair[0].root.rational_below(&pair[1].root), point)
        });
        let section = sections.get(index).expect("the norm is a root of one of the candidates");
        let named =
            section.of.iter().map(|&(member, _, above)| (polynomials[member].clone(), above));
        (section.root.clone(), named.collect())
    }

    /// Whether g is above every squared singular value at x = 0, and none crosses it.
    fn is_above_norm(&self, g: Rational, point: &Point) -> bool {
        let g = Polynomial::from(g);
        // All roots at x = 0 are real, so they are below g if no Taylor coefficient changes sign.
        let shifted = coefficient(&self.level, FREQUENCY, 0)
            .substitute(LEVEL, &(Polynomial::variable(LEVEL) + &g));
        let signs: Vec<_> = shifted.coefficients(LEVEL).iter().map(|c| point.sign(c)).collect();
        signs.windows(2).all(|pair| pair[0] == pair[1]) && {
            let crossings = point.roots(&self.level.substitute(LEVEL, &g), FREQUENCY);
            crossings.last().is_none_or(|last| last.refined(1).1 < Rational::ZERO)
        }
    }
}

/// p, or if it vanishes for every g at `point`, one of its lowest derivatives that does not.
///
/// A root of p that is continuous around the point is a root of that derivative at the point.
fn not_vanishing(p: &Polynomial, point: &Point) -> Polynomial {
    let mut derivatives = vec![p.clone()];
    loop {
        let alive = |p: &&Polynomial| !point.truncated(p, LEVEL, &mut Vec::new()).is_zero();
        if let Some(found) = derivatives.iter().find(alive) {
            return found.primitive_part();
        }
        let last = derivatives[derivatives.len() - 1].derivative(FIRST_PARAMETER + 1);
        derivatives =
            derivatives.iter().map(|p| p.derivative(FIRST_PARAMETER)).chain([last]).collect();
    }
}

/// Refuses a system that is too large to start on.
pub fn check_size(rows: &Rows) -> Result<(), InputError> {
    let (mut order, mut degree) = (0, 0);
    for row in rows {
        let (denominator, numerators) = over_common_denominator(row)?;
        let all = || numerators.iter().chain([&denominator]);
        order += all().map(|p| p.degree(FREQUENCY)).max().unwrap_or(0);
        degree += all().map(Polynomial::total_degree).max().unwrap_or(0);
    }
    check_order(order, limits::PARAMETRIC_ORDER)?;
    if degree > limits::PARAMETRIC_DEGREE {
        let limit = limits::PARAMETRIC_DEGREE;
        return Err(InputError::new(format!(
            "the system's total degree is past the limit of {limit}"
        )));
    }
    Ok(())
}

fn level_polynomial(rows: &Rows) -> Result<Polynomial, InputError> {
    let rows = rows.iter().map(over_common_denominator).collect::<Result<Vec<_>, _>>()?;
    let (s, g) = (Polynomial::variable(FREQUENCY), Polynomial::variable(LEVEL));
    let mirrored = |p: &Polynomial| p.substitute(FREQUENCY, &-&s);
    let entry = |i: usize, j: usize| {
        let gram: Polynomial = rows[i].1.iter().zip(&rows[j].1).map(|(a, b)| a * mirrored(b)).sum();
        if i == j { gram - &g * &rows[i].0 * mirrored(&rows[i].0) } else { gram }
    };
    let matrix: Vec<Vec<_>> =
        (0..rows.len()).map(|i| (0..rows.len()).map(|j| entry(i, j)).collect()).collect();
    let in_s = determinant(&matrix).coefficients(FREQUENCY);
    let even = in_s.into_iter().step_by(2).enumerate();
    let in_x: Vec<_> = even.map(|(k, c)| if k % 2 == 1 { -c } else { c }).collect();
    let level = Polynomial::from_coefficients(FREQUENCY, &in_x);
    let factors = split(&level).into_iter().map(|(factor, _)| factor);
    let level: Polynomial = factors.filter(|factor| factor.degree(LEVEL) > 0).product();
    Ok(level.div_exact(&g).filter(|rest| rest.degree(LEVEL) > 0).unwrap_or(level))
}
