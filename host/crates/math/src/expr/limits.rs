//! The sizes past which a formula is refused, so that no input costs unbounded time or stack.

/// Bytes in one text.
pub const TEXT_BYTES: usize = 1 << 24;
/// Brackets, signs and powers inside one another. A Horner form needs one level for each degree.
pub const NESTING: usize = 256;
/// Levels of the tree, after substitution too. Every walk over a tree recurses this far at most.
pub const DEPTH: u32 = 1024;
/// Nodes that substitution may grow a tree to, counting a shared part each time it is used.
pub const SUBSTITUTED_NODES: u64 = 1_000_000;
/// Digits in one number.
pub const DIGITS: usize = 100_000;
/// Magnitude of an exponent, after `^` or after the `e` of a number; also the degree of a power.
pub const EXPONENT: u32 = 10_000;
/// Bits in one exact number that a formula works out to.
pub const NUMBER_BITS: u64 = 1 << 20;
/// Bits in all the numbers of one text together.
pub const TOTAL_BITS: u64 = 1 << 27;
/// Total degree of a polynomial that a formula is multiplied out to, unless the caller sets another.
pub const EXPANDED_DEGREE: u64 = 1000;
/// Complex roots in one list, each of which is compared with the others to find its conjugate.
pub const COMPLEX_ROOTS: usize = 1000;
/// Operations in one complex root, and different names and functions in those of one list.
pub const COMPLEX_ROOT_PARTS: usize = 200;
/// Terms in one product or power that is multiplied out.
pub const EXPANDED_TERMS: u64 = 200_000;
/// Terms times bits, over everything that one expansion multiplies out: under a second of work.
pub const EXPANSION_WORK: u64 = 1 << 29;
