//! Multivariable firmware in closed loop with the continuous plant.

mod concerns;
mod demanding;
mod plant;
mod run;
mod scenario;
mod small_steps;
mod steps;
mod trials;

pub use concerns::concerns;
pub use demanding::demanding_scenario;
pub use run::{Regulator, Sample, Simulation};
pub use scenario::{Scenario, load_names};
pub use small_steps::{Moment, SmallStep, small_steps};
pub use steps::{StepMeter, StepResponse};
pub use trials::{Trial, saturating_steps};
