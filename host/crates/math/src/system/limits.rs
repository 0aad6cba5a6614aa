//! The sizes past which a system is refused, or the work on it is stopped.

use super::Stopped;

/// Unknowns.
pub const VARIABLES: usize = 500;
/// Equations.
pub const EQUATIONS: usize = 10_000;
/// Total degree of an equation.
pub const DEGREE: usize = 2000;
/// Complex solutions, with their multiplicities, that the exact method represents.
pub const SOLUTIONS: usize = 10_000;
/// Entries in one of F4's matrices, or in all that it keeps: a gigabyte of column numbers.
pub const MATRIX_ENTRIES: usize = 1 << 28;
/// Total degree that F4 works at. The least common multiple of two such monomials fits 16 bits.
pub const WORKING_DEGREE: u32 = 30_000;
/// Paths of a homotopy.
pub const PATHS: u64 = 1_000_000;
/// Digits of an enclosure.
pub const DIGITS: u32 = 100_000;

pub(super) fn check(size: u64, limit: u64, what: &'static str) -> Result<(), Stopped> {
    if size > limit { Err(Stopped::TooLarge { what, limit }) } else { Ok(()) }
}

pub(super) fn check_solutions(count: usize) -> Result<(), Stopped> {
    check(count as u64, SOLUTIONS as u64, "the number of solutions")
}

pub(super) fn check_matrices(entries: usize) -> Result<(), Stopped> {
    check(entries as u64, MATRIX_ENTRIES as u64, "the number of entries in the matrices")
}

pub(super) fn check_working_degree(degree: u32) -> Result<(), Stopped> {
    check(degree.into(), WORKING_DEGREE.into(), "the degree of the Gröbner basis")
}
