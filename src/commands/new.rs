use crate::context::Context;
use crate::failure::{Failure, Outcome};

#[derive(Debug, clap::Args)]
pub struct Args {}

pub fn run(_: &Context, _: &Args) -> Outcome {
    Err(Failure::usage("`new` is not built yet"))
}
