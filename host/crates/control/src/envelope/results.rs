//! What an envelope is.

use loopsmith_math::interval::Enclosure;

/// The envelope at one frequency.
#[derive(Clone, Debug)]
pub struct Point {
    /// The frequency in rad/s.
    pub omega: f64,
    /// The magnitude in decibels.
    pub magnitude_db: Band,
    /// The phase in degrees. It is unbounded if the box holds a singularity.
    pub phase_deg: Band,
    /// What the box holds at this frequency, one of each kind at most.
    pub singularities: Vec<Singularity>,
    /// How the phase was carried here from the last frequency that has one.
    pub link: Link,
    /// Whether the bounds are proved. Otherwise they are estimates.
    pub proved: bool,
    /// Whether all four extremes are within the tolerance, or explained by a proved singularity.
    pub complete: bool,
}

/// The extremes of a quantity over the box.
#[derive(Clone, Debug)]
pub struct Band {
    /// The least value.
    pub min: Extreme,
    /// The greatest value.
    pub max: Extreme,
}

/// The least or greatest value of a quantity.
#[derive(Clone, Debug)]
pub struct Extreme {
    /// Bounds on it.
    pub value: Enclosure,
    /// The parameters that reach it to within those bounds, in the order of the ranges.
    pub at: Option<Vec<f64>>,
    /// For an estimate, the Romberg table: row `j` has the bound on a box cut `2ʲ` ways on each
    /// side, and then its extrapolations.
    pub table: Vec<Vec<f64>>,
}

/// A place in the box at which the magnitude is unbounded or the phase is not continuous.
#[derive(Clone, Debug)]
pub struct Singularity {
    /// What it is.
    pub kind: SingularityKind,
    /// Whether it is proved to be there. Otherwise it could not be excluded from a tiny cell.
    pub proved: bool,
    /// The parameters next to it, in the order of the ranges.
    pub at: Vec<f64>,
}

/// The kinds of singularity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SingularityKind {
    /// The magnitude is unbounded above.
    Pole,
    /// The function vanishes.
    Zero,
    /// A root, a logarithm or an inverse function meets its cut or its branch point.
    BranchCut,
    /// The formula has no value, as in `0/0`.
    Undefined,
}

impl SingularityKind {
    /// Its name in JSON and CSV.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pole => "pole",
            Self::Zero => "zero",
            Self::BranchCut => "branch_cut",
            Self::Undefined => "undefined",
        }
    }
}

/// How the phase at the centre of the box gets from one frequency to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Link {
    /// Continuously, along the imaginary axis. This is also the link of the first frequency.
    Continuous,
    /// Around a pole or zero on the axis near this frequency, as if it were just stable.
    Indented(f64),
    /// It could not be followed, as across a branch cut: the phase is right up to whole turns.
    Broken,
}
