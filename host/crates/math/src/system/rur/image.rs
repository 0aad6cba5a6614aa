//! The representation modulo one prime, from linear recurrences.
//!
//! For a random linear map ℓ on the quotient algebra, Σ ℓ(v·tᵏ)/Tᵏ⁺¹ is a fraction Nᵥ(T)/m(T) whose
//! denominator is the minimal polynomial of t. For almost every linear form t, even at multiple
//! solutions, xᵢ = Nₓᵢ/N₁ at each root of m (Bostan, Salvy and Schost).

use crate::algebra::modular::Field;
use crate::progress::Progress;
use crate::system::Stopped;
use crate::system::groebner::{Coefficients, Quotient, Trace};

/// Every prime in use is above this, so numbers below it are the same modulo all.
const BELOW_PRIMES: u32 = 1 << 29;

/// Forms to try. The range of their weights doubles each time, until it reaches [`BELOW_PRIMES`].
const FORMS: u32 = 40;

/// A linear form t, with what is needed to multiply by it.
pub struct Projection {
    pub form: Vec<i64>,
    pub quotient: Quotient,
}

/// The representation modulo a prime.
#[derive(PartialEq)]
pub struct Image {
    /// The degree of t's minimal polynomial.
    pub minimal_degree: usize,
    /// The square-free part of that, monic.
    pub polynomial: Vec<u32>,
    /// The coordinates times its derivative.
    pub numerators: Vec<Vec<u32>>,
}

impl Projection {
    fn new(trace: &Trace, form: Vec<i64>) -> Result<Self, Stopped> {
        Ok(Self { quotient: Quotient::new(trace, |variable| form[variable] != 0)?, form })
    }

    /// Finds a form that separates the solutions: a variable if possible, else small weights.
    pub fn choose(
        trace: &Trace,
        variables: usize,
        field: Field,
        basis: &Coefficients<u32>,
        progress: &dyn Progress,
    ) -> Result<Option<(Self, Image)>, Stopped> {
        progress.stage("separating form", None);
        let single = |v| (0..variables).map(|other| i64::from(other == v)).collect();
        let random = |attempt: u32| {
            let mut random = fastrand::Rng::with_seed(u64::from(field.prime() ^ attempt));
            let range = (2i64 << attempt).min(BELOW_PRIMES.into());
            (0..variables).map(|_| random.i64(-range..=range)).collect()
        };
        // Solutions on a small grid, such as those in zeros and ones, are the digits of a number.
        let digits = |attempt: u32| {
            (2i64..=5).filter_map(move |base| {
                let highest = base.checked_pow(variables as u32 - 1)?;
                let fits = highest.ilog2() == attempt + 1 && highest < i64::from(BELOW_PRIMES);
                fits.then(|| (0..variables).map(|v| base.pow(v as u32)).collect())
            })
        };
        let weighted = (0..FORMS).flat_map(|attempt| digits(attempt).chain([random(attempt)]));
        let mut most = None;
        for form in (0..variables).rev().map(single).chain(weighted) {
            progress.advance(1);
            let projection = Self::new(trace, form)?;
            let image = |seed| projection.image(field, basis, seed, progress);
            let Some(first) = image(0)? else { continue };
            if first.minimal_degree == projection.quotient.dimension() {
                return Ok(Some((projection, first)));
            }
            if most.is_none() {
                let generic = Self::new(trace, random(FORMS))?.image(field, basis, 0, progress)?;
                most = generic.map(|image| image.polynomial.len());
            }
            // Where the form is special at a multiple solution, the result depends on ℓ.
            if Some(first.polynomial.len()) >= most && image(1)?.as_ref() == Some(&first) {
                return Ok(Some((projection, first)));
            }
        }
        Ok(None)
    }

    /// The image, with the map ℓ that `seed` picks.
    pub fn image(
        &self,
        field: Field,
        basis: &Coefficients<u32>,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Option<Image>, Stopped> {
        let (products, variables) = self.quotient.residues(field, basis, &self.form);
        let dimension = products.len();
        let mut random = fastrand::Rng::with_seed(seed);
        let mut map: Vec<u32> = (0..dimension).map(|_| random.u32(1..BELOW_PRIMES)).collect();
        let (mut powers, mut sequences) = (Vec::new(), vec![Vec::new(); variables.len()]);
        for power in 0..2 * dimension {
            Stopped::poll(progress)?;
            powers.push(map[0]);
            if power < dimension {
                sequences
                    .iter_mut()
                    .zip(&variables)
                    .for_each(|(s, x)| s.push(x.apply(field, &map)));
            }
            map = products.iter().map(|product| product.apply(field, &map)).collect();
        }
        let minimal = field.recurrence(&powers);
        let repeated = field.gcd(minimal.clone(), field.derivative(&minimal));
        let polynomial = field.divide(minimal.clone(), &repeated).0;
        let numerator = |sequence: &[u32]| {
            let whole: Vec<u32> =
                (1..minimal.len()).map(|k| field.dot(&minimal[k..], sequence)).collect();
            field.remainder(&whole, &polynomial)
        };
        let Some(inverse) = field.inverse_modulo(&numerator(&powers), &polynomial) else {
            return Ok(None);
        };
        let scale = field.product_modulo(&inverse, &field.derivative(&polynomial), &polynomial);
        let numerators =
            sequences.iter().map(|s| field.product_modulo(&numerator(s), &scale, &polynomial));
        Ok(Some(Image {
            minimal_degree: minimal.len() - 1,
            numerators: numerators.collect(),
            polynomial,
        }))
    }
}
