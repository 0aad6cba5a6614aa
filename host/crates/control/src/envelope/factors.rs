//! A formula as a product of whole powers, so that its logarithm is a sum.

use std::collections::HashMap;

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::error::InputError;
use loopsmith_math::expr::{Expansion, Expr, Kind};

/// With more factors than this, looking for common ones in every pair takes too long.
const MOST_COMPARED: usize = 100;

/// Formulas and their whole exponents. No formula occurs twice, and no exponent is zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Factors(pub Vec<(Expr, i64)>);

impl Factors {
    /// The factors as they are written.
    pub fn of(formula: &Expr) -> Self {
        let mut factors = Self::default();
        factors.gather(formula, 1);
        factors.merged()
    }

    fn gather(&mut self, formula: &Expr, times: i64) {
        match formula.kind() {
            Kind::Product(factors) => {
                for factor in factors {
                    self.gather(&factor.expr, if factor.divides { -times } else { times });
                }
            }
            Kind::Neg(inner) => {
                self.0.push((Expr::number(-1), times));
                self.gather(inner, times);
            }
            Kind::Power(base, exponent)
                if let Kind::Number(exponent) = exponent.kind()
                    && let Ok(whole) = i64::try_from(exponent)
                    && let Some(times) = whole.checked_mul(times).filter(|n| n.abs() < 1 << 32) =>
            {
                self.gather(base, times);
            }
            _ => self.0.push((formula.clone(), times)),
        }
    }

    fn merged(self) -> Self {
        let (mut merged, mut places) = (Vec::<(Expr, i64)>::new(), HashMap::new());
        for (formula, times) in self.0 {
            let place = *places.entry(formula.clone()).or_insert(merged.len());
            match merged.get_mut(place) {
                Some(known) => known.1 += times,
                None => merged.push((formula, times)),
            }
        }
        merged.retain(|(_, times)| *times != 0);
        Self(merged)
    }

    /// The same function with sums over their denominators and common factors cancelled, if that
    /// is another form and small enough. A factor that needs neither stays as it is written.
    pub fn cleared(&self) -> Option<Self> {
        if self.0.len() > MOST_COMPARED {
            return None;
        }
        let mut atoms: Vec<Expr> = Vec::new();
        let mut expansion = Expansion::new(|atom| {
            let known = atoms.iter().position(|known| known == atom);
            Ok(RationalFunction::variable(known.unwrap_or_else(|| {
                atoms.push(atom.clone());
                atoms.len() - 1
            })))
        });
        let mut pieces: Vec<(Polynomial, i64, usize)> = Vec::new();
        let mut changed = Vec::new();
        for (origin, (formula, times)) in self.0.iter().enumerate() {
            let (numerator, denominator) = expansion.as_written(formula).ok()?;
            let parts = split(numerator);
            changed.push(!denominator.is_constant() || parts.len() > 1);
            pieces.extend(parts.into_iter().map(|part| (part, *times, origin)));
            pieces.extend(split(denominator).into_iter().map(|part| (part, -times, origin)));
        }
        drop(expansion);
        while let Some((i, j, common)) = common_factor(&pieces) {
            for k in [i, j] {
                pieces[k].0 = pieces[k].0.div_exact(&common)?;
                changed[pieces[k].2] = true;
            }
            pieces.push((common, pieces[i].1 + pieces[j].1, pieces[i].2));
        }
        let mut cleared = Self::default();
        cleared.0.extend(self.0.iter().zip(&changed).filter(|(_, c)| !**c).map(|(f, _)| f.clone()));
        for (polynomial, times, _) in pieces.iter().filter(|piece| changed[piece.2]) {
            cleared.gather(&written_out(polynomial, &atoms).ok()?, *times);
        }
        changed.contains(&true).then(|| cleared.merged())
    }
}

/// Splits off repeated factors, and those that lack one of the variables. Factors are enclosed more
/// tightly than their product, and their zeros are simpler.
pub fn split(polynomial: Polynomial) -> Vec<Polynomial> {
    if polynomial.term_count() < 2 {
        return vec![polynomial];
    }
    let contents =
        polynomial.variables().into_iter().map(|variable| polynomial.content_in(variable));
    let repeated = std::iter::once_with(|| polynomial.cofactor(&polynomial.square_free_part()));
    match contents.chain(repeated).find(|factor| !factor.is_constant()) {
        Some(factor) => {
            [polynomial.cofactor(&factor), factor].into_iter().flat_map(split).collect()
        }
        None => vec![polynomial],
    }
}

/// A piece above the line, one below it, and a factor that they share.
fn common_factor(pieces: &[(Polynomial, i64, usize)]) -> Option<(usize, usize, Polynomial)> {
    let side = |sign: i64| {
        (0..pieces.len())
            .filter(move |k| pieces[*k].1.signum() == sign && pieces[*k].0.as_constant().is_none())
    };
    side(1)
        .flat_map(|i| side(-1).map(move |j| (i, j, pieces[i].0.gcd(&pieces[j].0))))
        .find(|(_, _, common)| common.as_constant().is_none())
}

fn written_out(polynomial: &Polynomial, atoms: &[Expr]) -> Result<Expr, InputError> {
    let names: Vec<String> = (0..atoms.len()).map(|index| format!("x{index}")).collect();
    Expr::parse(&polynomial.display(&names).to_string())?
        .substitute(&|name| Some(atoms[names.iter().position(|known| known == name)?].clone()))
}
