//! What `generate` writes and says of an admitted design, of either kind.

use loopsmith_control::chip::Accuracy;
use loopsmith_control::codegen::RustModule;
use loopsmith_control::codegen::c::CInterface;
use loopsmith_control::verify::{Proof, Running, Verdict, models_sampling};
use serde_json::{Value, json};

use crate::cli::design_file::{DesignFile, MultivariableFile};
use crate::cli::{Context, Failure};

pub struct Firmware {
    pub name: String,
    pub order: usize,
    pub method: &'static str,
    pub module: RustModule,
    pub interface: CInterface,
    pub accuracy: Accuracy,
    /// The arithmetic of the controllers that the accuracy is measured against.
    pub reference: &'static str,
    /// Whether the design is proved, in words.
    pub standing: String,
    pub verdict: Verdict,
    /// Whether the loop as it runs is proved stable over the box.
    pub running: Verdict,
    /// The worst γ_opt, and where it is.
    pub worst: (Value, Value),
}

impl Firmware {
    pub fn single(file: &DesignFile, context: &Context) -> Result<Self, Failure> {
        let (design, admitted) = (&file.design, file.admit(context)?);
        let found = admitted.verification();
        Ok(Self {
            name: design.name().into(),
            order: design.order(),
            method: admitted.chip().method(),
            module: admitted.rust_module(),
            interface: admitted.c_interface(),
            accuracy: admitted.accuracy(),
            reference: "multi-precision",
            standing: standing(found.verdict, &found.proof, models_sampling(design)),
            verdict: found.verdict,
            running: found.running.as_ref().map_or(Verdict::Undecided, Running::verdict),
            worst: (json!(found.proof.worst_gamma_opt), file.named(&found.proof.worst_point())),
        })
    }

    pub fn multivariable(file: &MultivariableFile, context: &Context) -> Result<Self, Failure> {
        let (design, admitted) = (&file.design, file.admit(context)?);
        let found = admitted.verification();
        Ok(Self {
            name: design.name.clone(),
            order: design.order(),
            method: admitted.chip().method(),
            module: admitted.rust_module(),
            interface: admitted.c_interface(),
            accuracy: admitted.accuracy(),
            reference: "f64",
            standing: standing(found.verdict, &found.proof, models_sampling(design)),
            verdict: found.verdict,
            running: found.running.as_ref().map_or(Verdict::Undecided, Running::verdict),
            worst: (json!(found.proof.worst_gamma_opt), file.named(&found.proof.worst_point())),
        })
    }
}

fn standing(verdict: Verdict, proof: &Proof, models_sampling: bool) -> String {
    let model = if models_sampling { " for the model of the sampled plant" } else { "" };
    match (verdict, proof.verdict) {
        (Verdict::Proved, _) => format!(
            "proved{model}: a stabilising controller exists everywhere, with gamma_opt at most {}",
            proof.worst_gamma_opt.hi()
        ),
        (_, Verdict::Proved) => {
            "not proved: the Padé model is, but the true dead time is only sampled".into()
        }
        _ => "not proved: a short search found no fault; `loopsmith verify` works longer".into(),
    }
}
