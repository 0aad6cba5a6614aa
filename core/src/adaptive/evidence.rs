//! What passes between the loop and its learner.

use super::gram::Gram;

/// What the loop has seen since the learner last looked. `B` and `V` hold the lower triangles of
/// [`Learning::signals`](super::Learning::signals) and [`Learning::terms`](super::Learning::terms).
///
/// Of blocks and windows only the latest is kept, so a late learner misses some, and no more.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Evidence<const B: usize, const V: usize> {
    /// The ticks that have passed, and those of them that went into a block.
    pub(crate) ticks: u32,
    pub(crate) gathered: u32,
    /// Whether a block is open.
    pub(crate) gathering: bool,
    /// Whether `block` and `window` are new.
    pub(crate) has_block: bool,
    pub(crate) has_window: bool,
    pub(crate) block: Block<B>,
    pub(crate) window: Window<V>,
}

/// The response to some moves of the setpoint.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Block<const B: usize> {
    pub sums: Gram<B>,
    /// With friction: the least speed that can be told from rest, as a share of the greatest.
    pub grain: f32,
}

/// A fixed stretch of time, whatever moved the loop in it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Window<const V: usize> {
    pub terms: Gram<V>,
    /// How often the input turned after a large move, and how often it met a limit.
    pub swings: u32,
    pub touches: u32,
    /// The ticks in which it was at one.
    pub limited: u32,
    /// Whether the setpoint moved enough to account for that.
    pub driven: bool,
    /// Whether the output has no limit to swing against.
    pub unbounded: bool,
    pub squeeze: Squeeze,
}

/// The part that a window has in the test that [`Order::Squeeze`] starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Squeeze {
    None,
    Settling,
    Last,
}

/// What the learner asks of the loop, beside a retune.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// Nothing.
    Proceed,
    /// To halve the output's swing for a while. An oscillation that the loop itself sustains then
    /// shrinks with it, and one that a load forces does not.
    Squeeze,
    /// To go to the safe output, since no controller has ended an oscillation.
    Stop,
    /// To go on from the middle of the swing. A much gentler controller that took over at a limit
    /// would be slow to leave it. Only a loop with several inputs or outputs is asked.
    Recentre,
}

impl<const B: usize, const V: usize> Evidence<B, V> {
    pub(crate) const NONE: Self = Self {
        ticks: 0,
        gathered: 0,
        gathering: false,
        has_block: false,
        has_window: false,
        block: Block { sums: Gram::ZERO, grain: 0.0 },
        window: Window::EMPTY,
    };

    #[inline(always)]
    pub(crate) fn clear(&mut self) {
        (self.ticks, self.gathered, self.has_block, self.has_window) = (0, 0, false, false);
    }
}

impl<const V: usize> Window<V> {
    pub const EMPTY: Self = Self {
        terms: Gram::ZERO,
        swings: 0,
        touches: 0,
        limited: 0,
        driven: false,
        unbounded: false,
        squeeze: Squeeze::None,
    };
}
