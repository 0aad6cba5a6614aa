//! From text to a system.

use std::collections::HashMap;

use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::error::InputError;
use loopsmith_math::expr::{Definition, Expansion, Expr, Function, Kind, Matrix, Root};

use super::symbols::{Symbols, defined_twice};
use super::system::{FIRST_PARAMETER, FREQUENCY, check_channels};
use super::{System, limits, lists, state_space};

impl System {
    /// Reads a transfer function, a matrix of them, `A = …; B = …; C = …` with an optional `D`,
    /// `num = …; den = …`, or `zeros = …; poles = …; gain = …`.
    ///
    /// Definitions such as `k = 2` may come first. Common factors are cancelled.
    ///
    /// # Errors
    /// If the text is not a rational system of the names in `symbols`, does not use one of them,
    /// or is past one of the [`limits`].
    pub fn parse(text: &str, symbols: &Symbols) -> Result<Self, InputError> {
        let mut definitions = Definition::parse_list_in(text, symbols.variable())?;
        check_symbols(symbols, &definitions)?;
        let listed = lists::take(&mut definitions, symbols.variable())?;
        let matrices = match listed {
            Some(_) => None,
            None => take_state_space(&mut definitions, symbols)?,
        };
        let transfer = match matrices {
            Some(_) => None,
            None => listed.map(Matrix::from).or_else(|| Some(definitions.pop()?.value)),
        };
        let constants = constants(&definitions, symbols)?;
        let mut expansion = Expansion::new(|atom| atom_value(atom, symbols, &constants))
            .max_degree_in(FREQUENCY, limits::ORDER as u64);
        let mut expand = |matrix: &Matrix| -> Result<Vec<Vec<RationalFunction>>, InputError> {
            let mut entry = |entry: &Expr| {
                expansion
                    .rational_function(&entry.substitute(&|name| constants.get(name).cloned())?)
            };
            let rows = matrix.entries().chunks(matrix.columns());
            rows.map(|row| row.iter().map(&mut entry).collect()).collect()
        };
        let (rows, modes) = match (matrices, transfer) {
            (Some(matrices), _) => {
                let (rows, modes) = state_space::transfer_matrix(&matrices, symbols, &mut expand)?;
                (rows, Some((modes, matrices.a.rows())))
            }
            (None, Some(value)) => {
                check_channels(value.rows().max(value.columns()), value.span())?;
                (expand(&value)?, None)
            }
            (None, None) => return Err(InputError::new("the system is empty")),
        };
        Ok(Self::new(rows, modes, symbols.sample_time.clone(), symbols.parameters.len()))
    }
}

fn check_symbols(symbols: &Symbols, definitions: &[Definition]) -> Result<(), InputError> {
    if symbols.sample_time.as_ref().is_some_and(|time| *time <= 0) {
        return Err(InputError::new("the sample time must be positive"));
    }
    let entries = definitions.iter().flat_map(|definition| definition.value.entries());
    let mut used: Vec<&str> = entries.flat_map(Expr::names).map(|(name, _)| name).collect();
    used.retain(|name| *name != symbols.variable());
    used.sort_unstable();
    used.dedup();
    for (index, name) in symbols.given().enumerate() {
        if name == symbols.variable() {
            return Err(InputError::new(format!("`{name}` is the variable, not a parameter")));
        }
        if symbols.given().take(index).any(|earlier| earlier == name) {
            return Err(InputError::new(format!("the parameter `{name}` is given twice")));
        }
        if !used.contains(&name) {
            let error = InputError::new(format!("the system has no parameter `{name}`"));
            return Err(error.suggesting(name, used));
        }
    }
    Ok(())
}

/// Takes A, B, C and D out of `definitions`, unless the last of those is a transfer function.
fn take_state_space(
    definitions: &mut Vec<Definition>,
    symbols: &Symbols,
) -> Result<Option<state_space::Matrices>, InputError> {
    let named = |definition: &Definition, names: &[&str]| {
        definition.name.as_ref().is_some_and(|(name, _)| names.contains(&name.as_str()))
    };
    let dynamic = |definition: &Definition| {
        definition.value.entries().iter().any(|entry| entry.uses(symbols.variable()))
    };
    let upper = definitions.iter().any(|definition| named(definition, &["A"]));
    let names = if upper { ["A", "B", "C", "D"] } else { ["a", "b", "c", "d"] };
    let count = definitions.iter().filter(|definition| named(definition, &names)).count();
    let Some(last) = definitions.last() else { return Ok(None) };
    if !named(last, &names) && (count < 3 || last.name.is_none() || definitions.iter().any(dynamic))
        || (count == 1 && dynamic(last))
    {
        return Ok(None);
    }
    let span = last.value.span();
    let mut found = names.map(|_| None);
    for (slot, name) in found.iter_mut().zip(names) {
        for definition in definitions.extract_if(.., |definition| named(definition, &[name])) {
            if slot.replace(definition.value.clone()).is_some() {
                return Err(defined_twice(name, definition.value.span()));
            }
        }
    }
    match found {
        [Some(a), Some(b), Some(c), d] => Ok(Some(state_space::Matrices { a, b, c, d })),
        _ => {
            let missing = names[found.iter().position(Option::is_none).unwrap_or(0)];
            Err(InputError::new(format!("the state-space model has no matrix {missing}"))
                .at(span, "the model ends here")
                .with_help("write A = [0, 1; -2, -3]; B = [0; 1]; C = [1, 0]; D = 0"))
        }
    }
}

/// The definitions that come before the system, each written out in terms of the `symbols`.
fn constants(
    definitions: &[Definition],
    symbols: &Symbols,
) -> Result<HashMap<String, Expr>, InputError> {
    let mut constants: HashMap<String, Expr> = HashMap::new();
    for Definition { name, value, .. } in definitions {
        let (Some((name, span)), [formula]) = (name, value.entries()) else {
            return Err(InputError::new("there is more than one system here")
                .at(value.span(), "only single formulas with names may come before the system")
                .with_help("put a matrix in square brackets, or name the matrices A, B, C and D"));
        };
        if name == symbols.variable() || !loopsmith_math::expr::is_name(name) {
            return Err(InputError::new(format!("`{name}` cannot be defined"))
                .at(span.clone(), "it has a meaning already"));
        }
        let formula = formula.substitute(&|name| constants.get(name).cloned())?;
        if symbols.given().all(|given| given != name)
            && constants.insert(name.clone(), formula).is_some()
        {
            return Err(defined_twice(name, span.clone()));
        }
    }
    Ok(constants)
}

fn atom_value(
    atom: &Expr,
    symbols: &Symbols,
    constants: &HashMap<String, Expr>,
) -> Result<RationalFunction, InputError> {
    let Kind::Name(name) = atom.kind() else { return Err(not_rational(atom, symbols)) };
    if name == symbols.variable() {
        return Ok(RationalFunction::variable(FREQUENCY));
    }
    if let Some((_, value)) = symbols.values.iter().find(|(given, _)| given == name) {
        return Ok(RationalFunction::constant(value.clone()));
    }
    if let Some(index) = symbols.parameters.iter().position(|given| given == name) {
        return Ok(RationalFunction::variable(FIRST_PARAMETER + index));
    }
    let error = InputError::new(format!("unknown name `{name}`")).at(atom.span(), "not defined");
    Err(match name.as_str() {
        _ if constants.contains_key(name) => error.with_help("define it before it is used"),
        "z" => error.with_help("for a system in z, give the sample time with --dt"),
        _ if Root::UNITS.contains(&name.as_str()) => error.with_help(format!(
            "only a zero or a pole may be complex, with a number directly before the {name}, as in \
             -1 + 2{name} or -1 + 1{name}"
        )),
        "s" => error.with_help("with --dt the variable is z"),
        _ => {
            let mut known: Vec<&str> = constants.keys().map(String::as_str).collect();
            known.extend(symbols.given().chain([symbols.variable()]));
            known.sort_unstable();
            let error = error.suggesting(name, known);
            let near = error.help().map_or(String::new(), |help| format!("{help}\n"));
            let constant = match name.as_str() {
                "I" | "J" => "for the imaginary unit write 1i, in a zero or a pole; otherwise ",
                "e" | "E" => "for Euler's number write a decimal; otherwise ",
                _ => "",
            };
            error.with_help(format!(
                "{near}{constant}give it a value with --at {name}=1, or a range with --param {name}=0:inf"
            ))
        }
    })
}

fn not_rational(atom: &Expr, symbols: &Symbols) -> InputError {
    let variable = symbols.variable();
    let is_delay = match atom.kind() {
        Kind::Call(Function::Exp, exponent) | Kind::Power(_, exponent) => exponent.uses(variable),
        _ => false,
    };
    let (message, help) = if is_delay {
        (
            format!("a delay is not a rational function of {variable}"),
            "`loopsmith envelope` bounds the gain of a system with a delay; a delay that \
             multiplies a whole input or output leaves the norm as it is",
        )
    } else if atom.uses(variable) {
        (
            format!("the system is not a rational function of {variable}"),
            "`loopsmith envelope` bounds the gain of such a system at given frequencies",
        )
    } else if atom.names().is_empty() {
        (
            "a coefficient is not written as a rational number".into(),
            "write it as a decimal, with as many digits as matter",
        )
    } else {
        (
            "a coefficient is not a rational function of the parameters".into(),
            "make this whole part a parameter",
        )
    };
    InputError::new(message).at(atom.span(), "not rational").with_help(help)
}
