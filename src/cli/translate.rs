//! `prex translate`: a pGCL program in Prex.

use std::path::PathBuf;

use clap::Args;
use prex::Error;
use prex::report::printable_lines;

use super::console::Console;
use super::setup::Setup;
use super::supervise::supervise;

#[derive(Args, Debug)]
#[command(after_help = "Examples:
  prex translate walk.pgcl
  prex translate walk.pgcl > walk.prex")]
pub struct Translate {
    /// A file whose name ends in .pgcl
    file: PathBuf,
    #[command(flatten)]
    setup: Setup,
}

impl Translate {
    pub fn execute(self, console: &Console) -> Result<(), Error> {
        if !self.setup.params.is_empty() {
            return Err(Error::mistake("`--set` does not change a translation")
                .hint("each starting value becomes a `param`, which `--set` can change when the translation runs"));
        }
        supervise(console, &self.setup.plain_options(), move |job| {
            let Some(text) = self.setup.load(&self.file, job)?.translation() else {
                return Err(
                    Error::mistake("this file is Prex already").note("a file is pGCL if its name ends in `.pgcl`")
                );
            };
            job.console.print(&printable_lines(&text));
            Ok(())
        })
    }
}
