//! Critical pairs, pruned by the criteria of Gebauer and Möller.

use super::monomials::{Id, Monomials};

/// A polynomial of a basis: its number and its leading monomial.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Generator {
    pub polynomial: usize,
    pub leading: Id,
}

/// Two generators, and the least common multiple of their leading monomials.
pub struct Pair {
    pub generators: [Generator; 2],
    pub lcm: Id,
}

/// The generators that are still needed, and the pairs that are still to be reduced.
#[derive(Default)]
pub struct Pairs {
    pub minimal: Vec<Generator>,
    pub pending: Vec<Pair>,
}

impl Pairs {
    /// Adds a generator whose leading monomial no earlier one divides.
    pub fn insert(&mut self, table: &mut Monomials, new: Generator) {
        self.pending.retain(|pair| {
            !table.divides(new.leading, pair.lcm)
                || pair.generators.iter().any(|g| table.lcm(g.leading, new.leading) == pair.lcm)
        });
        let mut candidates: Vec<(bool, Pair)> = Vec::new();
        for &old in &self.minimal {
            let lcm = table.lcm(old.leading, new.leading);
            let overlap = table.degree(lcm) < table.degree(old.leading) + table.degree(new.leading);
            candidates.push((overlap, Pair { generators: [old, new], lcm }));
        }
        candidates.sort_by_key(|(overlap, pair)| (table.degree(pair.lcm), *overlap));
        let mut kept: Vec<Id> = Vec::new();
        for (overlap, pair) in candidates {
            if !kept.iter().any(|&lcm| table.divides(lcm, pair.lcm)) {
                kept.push(pair.lcm);
                if overlap {
                    self.pending.push(pair);
                }
            }
        }
        self.minimal.retain(|old| !table.divides(new.leading, old.leading));
        self.minimal.push(new);
    }
}
