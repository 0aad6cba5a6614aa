//! The monomials of a Taylor model.

/// The coefficients that a model has room for.
pub const MOST_TERMS: usize = 36;
/// The order of a model in one variable.
pub const HIGHEST_ORDER: usize = 5;

/// The polynomials in some variables up to some degree. The constant comes first, then each variable.
pub struct Space {
    order: usize,
    exponents: Vec<Vec<usize>>,
    degrees: Vec<usize>,
    products: Vec<[u8; 3]>,
    squares: Vec<(usize, usize)>,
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
        assert!(exponents.len() <= MOST_TERMS);
        let product = |i: usize, j: usize| {
            let sum: Vec<usize> =
                exponents[i].iter().zip(&exponents[j]).map(|(a, b)| a + b).collect();
            exponents.iter().position(|known| *known == sum)
        };
        let pairs = (0..exponents.len()).flat_map(|i| (0..exponents.len()).map(move |j| (i, j)));
        Self {
            order,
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

    pub(super) fn exponents(&self) -> &[Vec<usize>] {
        &self.exponents
    }

    pub(super) fn degrees(&self) -> &[usize] {
        &self.degrees
    }

    /// The places of two monomials and of their product, wherever that is in the space.
    pub(super) fn products(&self) -> &[[u8; 3]] {
        &self.products
    }

    /// The places of each variable and of its square.
    pub(super) fn squares(&self) -> impl Iterator<Item = (usize, usize)> {
        self.squares.iter().copied()
    }
}
