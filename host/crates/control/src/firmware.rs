//! The source of an admitted design's firmware.

use crate::codegen::RustModule;
use crate::codegen::c::CInterface;
use crate::verify::{Admitted, multivariable};

impl Admitted<'_> {
    /// Its `no_std` module.
    pub fn rust_module(&self) -> RustModule {
        RustModule::new(self.design(), self.chip())
    }

    /// The C header of that module, and what goes between the two.
    pub fn c_interface(&self) -> CInterface {
        CInterface::new(self.design(), self.chip())
    }
}

impl multivariable::Admitted<'_> {
    /// Its `no_std` module.
    pub fn rust_module(&self) -> RustModule {
        RustModule::multivariable(self.design(), self.chip())
    }

    /// The C header of that module, and what goes between the two.
    pub fn c_interface(&self) -> CInterface {
        CInterface::multivariable(self.design(), self.chip())
    }
}
