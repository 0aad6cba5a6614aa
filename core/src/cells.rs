//! The box of parameters, and the cells into which a table of seeds divides it.

use crate::Refusal;

/// One parameter's range, divided into cells.
///
/// A positive range is divided evenly in the bits of the number, which is nearly evenly in its
/// logarithm; any other, evenly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axis {
    /// The least value.
    pub min: f32,
    /// The greatest value.
    pub max: f32,
    /// The number of cells, at least 1.
    pub cells: u32,
}

impl Axis {
    /// The cell that holds `value`, if any does.
    #[inline(always)]
    fn cell(&self, value: f32) -> Option<u32> {
        if self.min > 0.0 {
            let width = self.max.to_bits().wrapping_sub(self.min.to_bits());
            let offset = value.to_bits().wrapping_sub(self.min.to_bits());
            let density = (u64::from(self.cells) << 32) / (u64::from(width) + 1);
            (offset <= width).then(|| (u64::from(offset).wrapping_mul(density) >> 32) as u32)
        } else {
            let cell = ((value - self.min) * (self.cells as f32 / (self.max - self.min))) as u32;
            (self.min <= value && value <= self.max).then(|| cell.min(self.cells.saturating_sub(1)))
        }
    }

    /// The value at `fraction` of the way from `min` to `max`, in the measure of the cells.
    pub fn at(&self, fraction: f32) -> f32 {
        let value = if self.min > 0.0 {
            let width = self.max.to_bits().wrapping_sub(self.min.to_bits());
            f32::from_bits(self.min.to_bits().saturating_add((width as f32 * fraction) as u32))
        } else {
            self.min * (1.0 - fraction) + self.max * fraction
        };
        if fraction >= 1.0 { self.max } else { value.max(self.min).min(self.max) }
    }
}

/// The index of the cell that holds `values`, in a table whose last axis changes fastest.
///
/// # Errors
/// [`Refusal::NotANumber`] or [`Refusal::OutOfRange`], for the first value outside its axis.
#[inline(always)]
pub fn locate(axes: &[Axis], values: &[f32]) -> Result<usize, Refusal> {
    let count = axes.len().min(values.len());
    let mut index = 0_u32;
    // An unrolled loop is too short for all the parameters, so they go in groups.
    for group in 0..count.div_ceil(GROUP) {
        unroll!(member, 0..GROUP, {
            let i = group * GROUP + member;
            if let (Some(axis), Some(&value)) = (axes.get(i), values.get(i)) {
                let Some(cell) = axis.cell(value) else {
                    return Err(refuse(i as u8, value));
                };
                index = index.wrapping_mul(axis.cells).wrapping_add(cell);
            }
        });
    }
    Ok(index as usize)
}

const GROUP: usize = crate::MAX_ORDER;

#[cold]
#[inline]
fn refuse(parameter: u8, value: f32) -> Refusal {
    if value.is_nan() { Refusal::NotANumber(parameter) } else { Refusal::OutOfRange(parameter) }
}
