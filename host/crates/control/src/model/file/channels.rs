//! The names of a plant's inputs and outputs, and the outputs that are tracked.

use loopsmith_math::error::InputError;

use super::scope::short_text;
use crate::model::document::{Channels, Entry, Table};

/// The names of the inputs and of the outputs, where the plant's formulas have `channels` of each.
///
/// Without names in the file they are `known`, or else u1, u2, … and y1, y2, ….
pub(crate) fn names(
    plant: &Table<'_>,
    channels: [Channels; 2],
    known: Option<&[Vec<String>; 2]>,
) -> Result<[Vec<String>; 2], InputError> {
    let keys = ["inputs", "outputs"];
    let mut all = known.cloned().unwrap_or_else(|| {
        [(0, 'u'), (1, 'y')].map(|(side, letter)| {
            (1..=channels[side].count).map(|k| format!("{letter}{k}")).collect()
        })
    });
    let mut stated = Vec::new();
    for (side, list) in (0..2).filter_map(|side| Some((side, plant.get(keys[side])?))) {
        let items = list.items()?;
        if items.len() != channels[side].count {
            let shape = ["columns of `b` or `tf`", "rows of `c` or `tf`"][side];
            return Err(list
                .error(
                    format!("`{}` disagrees with the shape of the plant", list.key),
                    format!("it names {}, and the plant has {}", items.len(), channels[side]),
                )
                .with_help(format!("the {} are the {shape}", list.key)));
        }
        all[side] = items.iter().map(short_text).collect::<Result<_, _>>()?;
        if known.is_some_and(|known| known[side] != all[side]) {
            return Err(list
                .error(format!("these are not the {} of [plant]", list.key), "here")
                .with_help("give the same names in the same order, or leave the key out"));
        }
        stated.extend(items.into_iter().zip(all[side].clone()));
    }
    for (item, name) in stated.iter().rev() {
        if name.trim().is_empty() || all.iter().flatten().filter(|it| *it == name).count() > 1 {
            let fault = if name.trim().is_empty() { "is empty" } else { "is used twice" };
            return Err(item
                .error(format!("the name `{name}` {fault}"), "here")
                .with_help("give each input and each output a name of its own"));
        }
    }
    Ok(all)
}

/// The indices of the outputs that `track` lists, in the order of the outputs.
pub(crate) fn tracked(list: &Entry<'_>, outputs: &[String]) -> Result<Vec<usize>, InputError> {
    let mut tracked = Vec::new();
    for item in list.items().unwrap_or_else(|_| vec![list.clone()]) {
        let name = item.string()?;
        let index = outputs.iter().position(|output| output == name).ok_or_else(|| {
            item.error(format!("the plant has no output `{}`", name.escape_debug()), "unknown")
                .suggesting(name, outputs.iter().map(String::as_str))
        })?;
        if tracked.contains(&index) {
            return Err(item.error(format!("`{name}` is tracked twice"), "again"));
        }
        tracked.push(index);
    }
    if tracked.is_empty() {
        return Err(list
            .error("`track` must name at least one output", "empty")
            .with_help("a setpoint can stay at 0"));
    }
    tracked.sort_unstable();
    Ok(tracked)
}

/// Checks the names that a single loop may give its input and its output.
pub(super) fn check_single(top: &Table<'_>, track: Option<&Entry<'_>>) -> Result<(), InputError> {
    let one = ["input", "output"].map(|kind| Channels { count: 1, kind });
    let stated = names(&top.require("plant", "")?.table()?, one, None)?;
    top.optional("full_plant", |entry| names(&entry.table()?, one, Some(&stated)))?;
    track.map_or(Ok(()), |list| tracked(list, &stated[1]).map(drop))
}
