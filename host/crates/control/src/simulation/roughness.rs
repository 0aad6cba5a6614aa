//! What a real machine adds to its linear model: friction, backlash and outliers.

use loopsmith_math::error::InputError;
use loopsmith_math::number::nearest;

use super::signal::positive;
use crate::model::document::{Entry, Table};
use crate::model::{Design, Motion, Symbols};

/// The keys of a scenario that are read here.
pub(super) const KEYS: [&str; 5] = ["friction", "stiction", "output_is", "backlash", "outliers"];

/// A scenario's share of it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Roughness {
    pub friction: Option<Friction>,
    /// The whole width of the play at the plant's input, and at its output.
    pub backlash: [f64; 2],
    /// Their size, and how many come in a second on average.
    pub outliers: Option<[f64; 2]>,
}

/// In the load's units.
#[derive(Clone, Copy, Debug)]
pub(super) struct Friction {
    pub sliding: f64,
    pub breakaway: f64,
    pub against: Motion,
}

/// Its state in a run.
#[derive(Clone, Debug)]
pub(super) struct Wear {
    roughness: Roughness,
    /// The speed is this row times the state, and this much more.
    speed: (Vec<f64>, f64),
    stuck: bool,
    /// What is driven through each play.
    driven: [Option<f64>; 2],
    random: fastrand::Rng,
}

impl Roughness {
    pub fn read(top: &Table<'_>, design: &Design) -> Result<Self, InputError> {
        let backlash = top.optional("backlash", |entry| {
            if !entry.is_table() {
                return Ok([0.0, size(entry)?]);
            }
            let table = entry.table()?.allowing(&["input", "output"])?;
            Ok([table.optional("input", size)?, table.optional("output", size)?]
                .map(|it| it.unwrap_or(0.0)))
        })?;
        let outliers = top.optional("outliers", outliers)?;
        Ok(Self {
            friction: friction(top, design)?,
            backlash: backlash.unwrap_or_default(),
            outliers,
        })
    }
}

fn friction(top: &Table<'_>, design: &Design) -> Result<Option<Friction>, InputError> {
    let stated = top.optional("output_is", Motion::read)?;
    let sliding = top.optional("friction", size)?.unwrap_or(0.0);
    let breakaway = top.optional("stiction", |entry| stiction(entry, sliding))?;
    let breakaway = breakaway.unwrap_or(sliding);
    let Some(entry) = top.get("stiction").or(top.get("friction")).filter(|_| breakaway > 0.0)
    else {
        return Ok(None);
    };
    let known = design.runtime.estimator.as_ref().and_then(|estimator| estimator.friction);
    let nominal = design.stated_plant().rational.at(&design.symbols.values(&design.nominal()));
    let against = stated.or(known).unwrap_or_else(|| Motion::of(&nominal));
    let plant = &design.true_plant().rational;
    let (least, name) = if against == Motion::Speed { (1, "speed") } else { (2, "position") };
    if plant.order() < plant.num.degree(Symbols::S) + least {
        return Err(entry
            .error(
                format!(
                    "this plant has no inertia for friction to act on, if its output is a {name}"
                ),
                "here",
            )
            .with_help(
                "a speed needs one more pole than zeros, and a position two; see `output_is`",
            ));
    }
    Ok(Some(Friction { sliding, breakaway, against }))
}

/// Their size and their rate.
pub(super) fn outliers(entry: &Entry<'_>) -> Result<[f64; 2], InputError> {
    const EXAMPLE: &str = "outliers = { size = 50, rate = 2 }";
    let table = entry.table()?.allowing(&["size", "rate"])?;
    Ok([positive(&table.require("size", EXAMPLE)?)?, size(&table.require("rate", EXAMPLE)?)?])
}

/// The force that starts a motion, which this much friction then opposes.
pub(super) fn stiction(entry: &Entry<'_>, sliding: f64) -> Result<f64, InputError> {
    match size(entry)? {
        force if force < sliding => Err(entry
            .error("`stiction` is less than `friction`", "here")
            .with_help("give the whole force that starts a motion, not its excess")),
        force => Ok(force),
    }
}

/// A number that is not negative.
pub(super) fn size(entry: &Entry<'_>) -> Result<f64, InputError> {
    let value = nearest(&entry.number()?);
    if value == 0.0 { Ok(0.0) } else { entry.positive(value) }
}

impl Wear {
    /// At rest, in the middle of each play.
    pub fn new(roughness: Roughness, seed: u64) -> Self {
        // Not the noise's numbers, so that outliers leave the noise as it was.
        let random = fastrand::Rng::with_seed(!seed);
        Self { roughness, speed: (Vec::new(), 0.0), stuck: true, driven: [Some(0.0), None], random }
    }

    /// Takes the plant at a point, where its output at rest is `rest`.
    pub fn fit(&mut self, design: &Design, point: &[f64], output: &[f64], rest: f64) {
        self.fit_to(|| design.true_plant().matrices.run(point), output, rest);
    }

    /// The same for a plant whose A, row after row, `dynamics` gives.
    pub fn fit_to(&mut self, dynamics: impl Fn() -> Vec<f64>, output: &[f64], rest: f64) {
        self.speed = match self.roughness.friction.map(|friction| friction.against) {
            None => return,
            Some(Motion::Speed) => (output.to_vec(), rest),
            Some(Motion::Position) => {
                let (a, n) = (dynamics(), output.len());
                ((0..n).map(|j| (0..n).map(|i| output[i] * a[i * n + j]).sum()).collect(), 0.0)
            }
        };
    }

    /// Adds friction to the state's `change` over a sample. A load of 1 would add `load` to it.
    ///
    /// The force is the one that ends the sample at rest, if friction has that much to give.
    pub fn rub(&mut self, state: &[f64], change: &mut [f64], load: &[f64]) {
        let Some(Friction { sliding, breakaway, .. }) = self.roughness.friction else { return };
        let along = |x: &[f64]| self.speed.0.iter().zip(x).map(|(row, x)| row * x).sum::<f64>();
        let holding = -(along(state) + along(change) + self.speed.1) / along(load);
        if holding.is_finite() {
            self.stuck = holding.abs() <= if self.stuck { breakaway } else { sliding };
            let force = if self.stuck { holding } else { sliding.copysign(holding) };
            change.iter_mut().zip(load).for_each(|(change, load)| *change += load * force);
        }
    }

    /// What the plant gets of an input, counted from the operating point.
    pub fn input(&mut self, driving: f64) -> f64 {
        self.through(0, driving)
    }

    /// What there is to see of the plant's output.
    pub fn output(&mut self, driving: f64) -> f64 {
        self.through(1, driving)
    }

    /// What an outlier adds to this sample, which lasts `period`.
    pub fn outlier(&mut self, period: f64) -> f64 {
        match self.roughness.outliers {
            Some([size, rate]) if self.random.f64() < rate * period => {
                if self.random.bool() {
                    size
                } else {
                    -size
                }
            }
            _ => 0.0,
        }
    }

    fn through(&mut self, place: usize, driving: f64) -> f64 {
        let half = self.roughness.backlash[place] / 2.0;
        if half == 0.0 {
            return driving;
        }
        let driven = self.driven[place].unwrap_or(driving).max(driving - half).min(driving + half);
        *self.driven[place].insert(driven)
    }
}

/// A sample of the standard normal distribution, by Marsaglia's polar method.
pub(super) fn gaussian(random: &mut fastrand::Rng) -> f64 {
    loop {
        let [x, y] = [(); 2].map(|()| 2.0 * random.f64() - 1.0);
        let square = x * x + y * y;
        if square < 1.0 && square > 0.0 {
            return x * (-2.0 * square.ln() / square).sqrt();
        }
    }
}
