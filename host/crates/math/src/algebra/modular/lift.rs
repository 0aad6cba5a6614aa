//! Rational numbers from their images modulo many primes.

use malachite::base::num::arithmetic::traits::{AddMulAssign, PowerOf2};
use malachite::base::num::basic::traits::{One, Zero};
use malachite::base::num::logic::traits::SignificantBits;
use malachite::{Integer, Natural, Rational};

use super::Field;

/// A fraction is believed once it is this much shorter than the modulus: by chance, one time in 2⁶⁰.
const MARGIN_BITS: u64 = 62;

/// Reconstructs lists of rationals, which are a guess until they are checked.
///
/// A coefficient's denominator is mostly that of the ones before it. So each number is scaled by
/// the denominators so far, in its own list and the first, which nearly halves the primes needed.
#[derive(Default)]
pub struct Lift {
    fields: Vec<Field>,
    images: Vec<Vec<Vec<u32>>>,
    found: Vec<Vec<Rational>>,
    denominators: Vec<Natural>,
}

impl Lift {
    /// Adds an image. All must have the same shape.
    pub fn push(&mut self, field: Field, image: Vec<Vec<u32>>) {
        self.fields.push(field);
        self.images.push(image);
    }

    /// How many more images to compute before the next attempt.
    pub fn batch(&self) -> usize {
        (self.fields.len() / 8).max(2).next_multiple_of(rayon::current_num_threads())
    }

    /// Goes on from the last number found, and returns them all if the images suffice.
    pub fn attempt(&mut self) -> Option<Vec<Vec<Rational>>> {
        let shape = self.images.first()?;
        let tree = Tree::new(&self.fields, &Natural::ONE);
        let modulus = &tree.modulus;
        for list in 0..shape.len() {
            if list == self.found.len() {
                self.found.push(Vec::new());
                self.denominators.push(self.denominators.first().cloned().unwrap_or(Natural::ONE));
            }
            let denominator = &mut self.denominators[list];
            for index in self.found[list].len()..shape[list].len() {
                let residues: Vec<u32> =
                    self.images.iter().map(|image| image[list][index]).collect();
                let scaled = fraction(tree.combine(&residues) * &*denominator % modulus, modulus)?;
                let further = scaled.to_denominator();
                self.found[list].push(scaled / Rational::from(&*denominator));
                *denominator *= further;
            }
        }
        Some(std::mem::take(&mut self.found))
    }
}

/// The Chinese remainder theorem, by halving the primes.
struct Tree {
    modulus: Natural,
    parts: Parts,
}

enum Parts {
    /// For each prime, the multiple of the others here that its residue is multiplied by.
    Few(Vec<Natural>),
    Halves(Box<[Tree; 2]>),
}

impl Tree {
    /// `others` is congruent to the product of all primes outside this part of the tree.
    fn new(fields: &[Field], others: &Natural) -> Self {
        /// Below this many primes, halving costs more than it saves.
        const FEW: usize = 64;
        let product = |fields: &[Field]| fields.iter().map(|f| Natural::from(f.prime())).product();
        let modulus: Natural = product(fields);
        let others = others % &modulus;
        let parts = if fields.len() <= FEW {
            let weight = |field: &Field| {
                let rest = &modulus / Natural::from(field.prime());
                let residue = field.mul(field.natural(&rest), field.natural(&others));
                rest * Natural::from(field.inverse(residue))
            };
            Parts::Few(fields.iter().map(weight).collect())
        } else {
            let (left, right) = fields.split_at(fields.len() / 2);
            let half = |own, other| Self::new(own, &(&others * product(other)));
            Parts::Halves(Box::new([half(left, right), half(right, left)]))
        };
        Self { modulus, parts }
    }

    /// At the top of the tree, some number with these residues.
    fn combine(&self, residues: &[u32]) -> Natural {
        match &self.parts {
            Parts::Few(weights) => {
                let mut sum = Natural::ZERO;
                weights
                    .iter()
                    .zip(residues)
                    .for_each(|(w, &r)| sum.add_mul_assign(w, Natural::from(r)));
                sum
            }
            Parts::Halves(halves) => {
                let ([left, right], (first, second)) =
                    (&**halves, residues.split_at(residues.len() / 2));
                left.combine(first) * &right.modulus + right.combine(second) * &left.modulus
            }
        }
    }
}

/// A short fraction with this residue, trying short denominators first.
fn fraction(residue: Natural, modulus: &Natural) -> Option<Rational> {
    let room = modulus.significant_bits().checked_sub(MARGIN_BITS)?;
    let negative = Integer::from(&residue) - Integer::from(modulus);
    if residue.significant_bits() <= room {
        return Some(residue.into());
    }
    if negative.significant_bits() <= room {
        return Some(negative.into());
    }
    [room / 32, room / 8, room / 2, room - room / 8].into_iter().find_map(|bits| {
        let (above, below) = (Natural::power_of_2(room - bits), Natural::power_of_2(bits));
        Rational::reconstruct_with_bounds_ref(&residue, modulus, &above, &below)
    })
}
