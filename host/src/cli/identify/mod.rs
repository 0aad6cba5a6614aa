//! `loopsmith identify`.

mod args;
mod log;
mod response;
mod warnings;

pub use args::Args;

use super::{Answer, Context, Failure};

pub fn run(args: Args, context: &Context) -> Result<Answer, Failure> {
    match args.log.columns() {
        Some(columns) => log::run(&args, columns, context),
        None => response::run(&args, context),
    }
}
