//! Loops that a chip always gets as straight-line code.
//!
//! The compiler will not unroll nested triangular loops by itself, and then keeps every matrix in
//! memory. The host, whose sizes are not constant, gets plain loops with the same arithmetic.

/// `for $index in $range { $body }`, for indices up to [`MAX_ORDER`](crate::MAX_ORDER).
macro_rules! unroll {
    ($index:ident, $range:expr, $body:block) => {{
        #[cfg(target_os = "none")]
        repeat!([0 1 2 3 4 5 6 7 8 9 10 11 12], $index, $range, $body);
        #[cfg(not(target_os = "none"))]
        #[allow(clippy::manual_memcpy)]
        for $index in $range $body
    }};
}

/// As `unroll!`, from the last index to the first.
macro_rules! unroll_down {
    ($index:ident, $range:expr, $body:block) => {{
        #[cfg(target_os = "none")]
        repeat!([12 11 10 9 8 7 6 5 4 3 2 1 0], $index, $range, $body);
        #[cfg(not(target_os = "none"))]
        for $index in ($range).rev() $body
    }};
}

/// As `unroll!`, for the outermost of three loops. Its body is a closure, so it cannot `return`.
///
/// The compiler then checks that body once. Checking 13³ copies takes it ten seconds for each nest.
macro_rules! unroll_outer {
    ($index:ident, $range:expr, $body:block) => {{
        #[cfg(target_os = "none")]
        $crate::unroll::each($range, #[inline(always)] |$index| $body);
        #[cfg(not(target_os = "none"))]
        for $index in $range $body
    }};
}

#[cfg(target_os = "none")]
macro_rules! repeat {
    ([$($value:literal)*], $index:ident, $range:expr, $body:block) => {{
        let range: core::ops::Range<usize> = $range;
        $({
            let $index: usize = $value;
            // The lints look at copies that the range rules out.
            #[allow(arithmetic_overflow, unconditional_panic)]
            if range.start <= $index && $index < range.end $body
        })*
    }};
}

#[cfg(target_os = "none")]
#[inline(always)]
pub(crate) fn each(indices: core::ops::Range<usize>, mut body: impl FnMut(usize)) {
    unroll!(index, indices, { body(index) });
}
