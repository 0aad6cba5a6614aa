//! The supply of primes, and what to do about unlucky ones.

use std::hash::{DefaultHasher, Hash, Hasher};

use malachite::Rational;
use rayon::prelude::*;

use super::groebner::{Coefficients, Trace};
use super::{Stopped, System};
use crate::algebra::modular::{Field, Lift, fields_from};
use crate::algebra::polynomial::Polynomial;
use crate::progress::Progress;

/// About one prime in a million is unlucky for a system, so this many in a row are not.
const ATTEMPTS: usize = 8;

/// If this many more primes disagree with the first than agree, it is the first that was unlucky.
const OUTVOTED_BY: isize = 3;

/// Distinct primes.
pub struct Primes(Box<dyn Iterator<Item = Field> + Send>);

impl Primes {
    pub fn from_seed(seed: u64) -> Self {
        Self(Box::new(fields_from(seed)))
    }

    /// Repeats `attempt` until it has a result. The primes depend on the system, so that one whose
    /// coefficients are well-known primes is no harder than another.
    pub fn until_lucky<T>(
        system: &System,
        attempt: impl FnMut(&mut Self) -> Result<Option<T>, Stopped>,
    ) -> Result<T, Stopped> {
        let mut hasher = DefaultHasher::new();
        system.equations().hash(&mut hasher);
        Self::from_seed(hasher.finish()).repeat(attempt)
    }

    pub fn repeat<T>(
        mut self,
        mut attempt: impl FnMut(&mut Self) -> Result<Option<T>, Stopped>,
    ) -> Result<T, Stopped> {
        (0..ATTEMPTS).find_map(|_| attempt(&mut self).transpose()).unwrap_or(Err(Stopped::Unlucky))
    }

    /// The Gröbner basis modulo the next prime.
    pub fn learn(
        &mut self,
        equations: &[Polynomial],
        variables: usize,
        progress: &dyn Progress,
    ) -> Result<(Trace, Field, Coefficients<u32>), Stopped> {
        progress.stage("Gröbner basis, matrices", None);
        let field = self.0.next().ok_or(Stopped::Unlucky)?;
        let (trace, coefficients) = Trace::learn(equations, variables, field, progress)?;
        Ok((trace, field, coefficients))
    }

    /// The rationals that `image` gives modulo each prime, unless it fails for most primes.
    pub fn lift(
        &mut self,
        stage: &str,
        progress: &dyn Progress,
        image: impl Fn(Field) -> Result<Option<Vec<Vec<u32>>>, Stopped> + Sync,
    ) -> Result<Option<Vec<Vec<Rational>>>, Stopped> {
        progress.stage(stage, None);
        let mut lift = Lift::default();
        let mut votes = 0;
        while votes > -OUTVOTED_BY {
            let fields: Vec<Field> = self.0.by_ref().take(lift.batch()).collect();
            let images = fields.par_iter().with_max_len(1).map(|&field| {
                Stopped::poll(progress)?;
                image(field).inspect(|_| progress.advance(1))
            });
            for (image, &field) in images.collect::<Result<Vec<_>, _>>()?.into_iter().zip(&fields) {
                votes += if image.is_some() { 1 } else { -1 };
                image.into_iter().for_each(|image| lift.push(field, image));
            }
            if let Some(found) = lift.attempt() {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }
}
