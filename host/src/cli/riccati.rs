//! `loopsmith riccati`.

use loopsmith_control::synthesis::closed_form::{ClosedForm, NestedForm};
use loopsmith_math::algebra::polynomial::Polynomial;
use serde_json::{Map, json};

use super::{Answer, Context, Failure};

/// The summary gives the size of a formula with more terms than this, and not the formula.
const MOST_TERMS_SHOWN: usize = 200;

/// Derive the Riccati equation's solution in closed form, for every plant of one order
#[derive(clap::Args)]
#[command(after_help = "Example:\n  loopsmith riccati --order 4")]
pub struct Args {
    /// The order of the shaped plant, from 1 to 7
    #[arg(long, value_name = "N")]
    order: usize,
}

pub fn run(Args { order }: Args, context: &Context) -> Result<Answer, Failure> {
    let form = ClosedForm::derive(order, context)?;
    let names = form.variables.names();
    let text = |polynomial: &Polynomial| polynomial.display(&names).to_string();
    let brief = |polynomial: &Polynomial| match polynomial.term_count() {
        terms if terms > MOST_TERMS_SHOWN => format!("{terms} terms, which --json prints"),
        _ => text(polynomial),
    };
    let degree = 1usize << (order - 1);
    let mut summary = format!(
        "With b0 = sqrt(d0), t = b{} is the largest real root of P, of degree {degree}:\n  P = {}\n",
        order - 1,
        brief(&form.polynomial)
    );
    let denominator = text(&form.denominator);
    let mut coordinates = Map::new();
    for (k, numerator) in form.numerators.iter().enumerate() {
        let formula = if k == 0 || k + 1 == order {
            names[form.variables.b(k)].clone()
        } else {
            summary += &format!("  b{k} = ({}) / (dP/dt)\n", brief(numerator));
            format!("({})/({denominator})", text(numerator))
        };
        coordinates.insert(format!("b{k}"), formula.into());
    }
    let mut json = json!({
        "order": order,
        "degree": degree,
        "polynomial": text(&form.polynomial),
        "coordinates": coordinates,
    });
    if let Some(nested) = NestedForm::derive(order).filter(|nested| !nested.steps.is_empty()) {
        summary += "Nested:\n";
        let mut steps = Map::new();
        for (k, value) in &nested.steps {
            summary += &format!("  b{k} = {}\n", value.display(&names));
            steps.insert(format!("b{k}"), value.display(&names).to_string().into());
        }
        summary += &format!("  0 = {}\n", text(&nested.equation));
        json["nested"] = json!({ "steps": steps, "equation": text(&nested.equation) });
    }
    Ok(Answer::new(json, summary))
}
