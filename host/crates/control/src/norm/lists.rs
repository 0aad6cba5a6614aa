//! A transfer function given as `num` and `den`, or as `zeros`, `poles` and `gain`.

use loopsmith_math::error::InputError;
use loopsmith_math::expr::{Definition, Expr, Root};

use super::symbols::defined_twice;

const COEFFICIENTS: [&str; 2] = ["num", "den"];

const ROOTS: [&str; 3] = ["zeros", "poles", "gain"];

/// Takes those lists out of `definitions`, if the last definition is one of them.
pub(super) fn take(
    definitions: &mut Vec<Definition>,
    variable: &str,
) -> Result<Option<Expr>, InputError> {
    let Some(Definition { name: Some((last, _)), value, .. }) = definitions.last() else {
        return Ok(None);
    };
    let (last, span) = (last.clone(), value.span());
    let named = |definition: &Definition, name: &str| {
        definition.name.as_ref().is_some_and(|(own, _)| own == name)
    };
    let has_roots = definitions.iter().any(|it| named(it, "zeros") || named(it, "poles"));
    let mut list = |name: &str| {
        let mut found = definitions.extract_if(.., |definition| named(definition, name));
        match (found.next(), found.next()) {
            (_, Some(again)) => Err(defined_twice(name, again.value.span())),
            (first, None) => first.map(|it| Ok(it.value.vector()?.to_vec())).transpose(),
        }
    };
    let missing = |what: &str, example: &str| {
        InputError::new(format!("the system needs {what}"))
            .at(span.clone(), "it ends here")
            .with_help(format!("write it as in {example}"))
    };
    if COEFFICIENTS.contains(&last.as_str()) {
        let (Some(num), Some(den)) = (list("num")?, list("den")?) else {
            return Err(missing("both `num` and `den`", "num = [1, 2]; den = [1, 3, 5]"));
        };
        return Expr::from_coefficients([&num, &den], variable, span).map(Some);
    }
    if !(has_roots && ROOTS.contains(&last.as_str())) {
        return Ok(None);
    }
    let Some(Ok([gain])) = list("gain")?.map(<[Expr; 1]>::try_from) else {
        return Err(missing("one `gain`", "zeros = [-1]; poles = [-1+2i, -1-2i]; gain = 3"));
    };
    let zeros = Root::pair_up(&list("zeros")?.unwrap_or_default())?;
    let poles = Root::pair_up(&list("poles")?.unwrap_or_default())?;
    Expr::from_roots(gain, [&zeros, &poles], variable, span).map(Some)
}
