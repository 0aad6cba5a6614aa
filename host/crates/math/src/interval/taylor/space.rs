//! The monomials of a Taylor model.

/// The coefficients that a model has room for, unless its type says otherwise.
pub const USUAL_ROOM: usize = 36;
/// The order of a model in one variable.
pub const HIGHEST_ORDER: usize = 5;

/// The polynomials in some variables up to some degree. The constant comes first, then each variable,
/// and so on by degree. There are at most `N`.
pub struct Space<const N: usize = USUAL_ROOM> {
    order: usize,
    exponents: Vec<Vec<usize>>,
    degrees: Vec<usize>,
    products: Vec<[u8; 3]>,
    squares: Vec<(usize, usize)>,
    product_rounding: f64,
}

impl Space {
    /// The highest order that is worth its cost in this many variables.
    ///
    /// # Panics
    /// With 36 variables or more.
    pub fn new(variables: usize) -> Self {
        let order = match variables {
            0 | 8.. => 1,
            1 => HIGHEST_ORDER,
            2 => 4,
            3 | 4 => 3,
            5..=7 => 2,
        };
        Self::of_order(variables, order)
    }
}

impl<const N: usize> Space<N> {
    /// The polynomials up to the degree `order`.
    ///
    /// # Panics
    /// Unless that is from 1 to 5, and there is room for their monomials, of which there may be 256.
    pub fn of_order(variables: usize, order: usize) -> Self {
        /// No coefficient of a product in the usual room is a sum of more products than this.
        const USUAL_SUMMANDS: usize = 16;
        assert!((1..=HIGHEST_ORDER).contains(&order));
        let mut exponents = vec![vec![0; variables]];
        let mut next = 0;
        while next < exponents.len() && exponents[next].iter().sum::<usize>() < order {
            for variable in 0..variables {
                let mut higher = exponents[next].clone();
                higher[variable] += 1;
                if !exponents.contains(&higher) {
                    exponents.push(higher);
                }
            }
            next += 1;
        }
        assert!(exponents.len() <= N.min(256));
        let divisors = exponents.iter().map(|powers| powers.iter().map(|k| k + 1).product());
        let summands = divisors.fold(USUAL_SUMMANDS, usize::max);
        let product = |i: usize, j: usize| {
            let sum: Vec<usize> =
                exponents[i].iter().zip(&exponents[j]).map(|(a, b)| a + b).collect();
            exponents.iter().position(|known| *known == sum)
        };
        let pairs = (0..exponents.len()).flat_map(|i| (0..exponents.len()).map(move |j| (i, j)));
        Self {
            order,
            product_rounding: (summands + 2) as f64 * f64::EPSILON / 2.0,
            degrees: exponents.iter().map(|powers| powers.iter().sum()).collect(),
            products: pairs
                .filter_map(|(i, j)| Some([i, j, product(i, j)?].map(|k| k as u8)))
                .collect(),
            squares: (1..=variables).filter_map(|j| Some((j, product(j, j)?))).collect(),
            exponents,
        }
    }

    /// The highest degree.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The number of monomials.
    pub fn terms(&self) -> usize {
        self.degrees.len()
    }

    /// The places of the monomials of one degree.
    pub fn of_degree(&self, degree: usize) -> std::ops::Range<usize> {
        let below = |degree: usize| self.degrees.partition_point(|own| *own < degree);
        below(degree)..below(degree + 1)
    }

    /// The rounding error in a coefficient of a product, as a share of the sizes of its summands.
    pub(super) fn product_rounding(&self) -> f64 {
        self.product_rounding
    }

    /// The power of each variable in each monomial.
    pub fn exponents(&self) -> &[Vec<usize>] {
        &self.exponents
    }

    pub(super) fn degrees(&self) -> &[usize] {
        &self.degrees
    }

    /// The places of two monomials and of their product, wherever that is in the space. They are
    /// sorted by the first place, and then by the second.
    pub(super) fn products(&self) -> &[[u8; 3]] {
        &self.products
    }

    /// The places of each variable and of its square.
    pub(super) fn squares(&self) -> impl Iterator<Item = (usize, usize)> {
        self.squares.iter().copied()
    }
}
