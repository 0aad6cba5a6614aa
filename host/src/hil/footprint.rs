//! What the generated code puts in flash.

use std::path::Path;

use loopsmith_math::error::InputError;
use object::{Object, ObjectSection, ObjectSymbol, SectionKind};

/// The contents of the [`Image::Footprint`](super::Image::Footprint).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Footprint {
    /// Code and tables, in bytes.
    pub flash_bytes: u64,
    /// The routines for f64 or for a heap that it links, of which there should be none.
    pub unwanted: Vec<String>,
}

impl Footprint {
    /// Reads an ELF file.
    ///
    /// # Errors
    /// If it is not one.
    pub fn of(image: &Path) -> Result<Self, InputError> {
        let unreadable = |error: &dyn std::fmt::Display| {
            InputError::new(format!("cannot read {}: {error}", image.display()))
        };
        let bytes = std::fs::read(image).map_err(|error| unreadable(&error))?;
        let file = object::File::parse(&*bytes).map_err(|error| unreadable(&error))?;
        let in_flash = |kind| {
            matches!(
                kind,
                SectionKind::Text
                    | SectionKind::ReadOnlyData
                    | SectionKind::ReadOnlyString
                    | SectionKind::Data
            )
        };
        let unwanted = |name: &&str| {
            name.starts_with("__aeabi_d")
                || name.contains("rust_alloc")
                || (name.starts_with("__") && (name.ends_with("2d") || name.contains("df")))
        };
        Ok(Self {
            flash_bytes: file
                .sections()
                .filter(|section| in_flash(section.kind()))
                .map(|section| section.size())
                .sum(),
            unwanted: file
                .symbols()
                .filter(ObjectSymbol::is_definition)
                .filter_map(|symbol| symbol.name().ok())
                .filter(unwanted)
                .map(str::to_owned)
                .collect(),
        })
    }
}
