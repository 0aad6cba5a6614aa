//! What the controller costs on the chip, as `hil --json` measured it.

use loopsmith_math::error::InputError;
use serde_json::Value;

use super::Outline;

/// Measured costs, each under its name.
#[derive(Clone, Debug)]
pub struct Cost(pub(super) Vec<(&'static str, String)>);

impl Cost {
    /// Reads the JSON that `hil` printed for `design`.
    ///
    /// # Errors
    /// If it is something else, or plainly for another design.
    pub fn parse<'a>(text: &str, design: impl Into<Outline<'a>>) -> Result<Self, InputError> {
        let design = design.into();
        let refuse = |cause: String| {
            InputError::new(cause).with_help("make it with: loopsmith hil FILE --json > cost.json")
        };
        let json: Value = serde_json::from_str(text)
            .map_err(|error| refuse(format!("this is not JSON: {error}")))?;
        let number = |path: &str| {
            json.pointer(path).and_then(Value::as_f64).ok_or_else(|| {
                refuse(format!("there is no number `{}`", path[1..].replace('/', ".")))
            })
        };
        let count = |what: &str| {
            let [most, median] =
                ["max", "median"].map(|which| number(&format!("/instructions/{what}/{which}")));
            Ok::<_, InputError>(format!(
                "{} {} at most, {} in the median",
                most?,
                json["unit"].as_str().unwrap_or("instructions"),
                median?
            ))
        };
        let mut rows = vec![
            ("Retune", count("retune")?),
            ("Step", count("step")?),
            ("Flash", format!("{} bytes", number("/flash_bytes")?)),
            ("RAM", format!("{} bytes", number("/ram_bytes")?)),
        ];
        let same_names = json["chip"]["at"]
            .as_object()
            .is_none_or(|at| at.keys().eq(design.symbols.parameters.iter().map(|p| &p.name)));
        if json["order"].as_u64().is_some_and(|order| order != design.order as u64) || !same_names {
            return Err(refuse(
                "it was measured for a design with another order or other parameters".into(),
            ));
        }
        if json["passed"] == false {
            rows.push(("Checks", "that run of `hil` failed its checks".into()));
        }
        Ok(Self(rows))
    }
}
