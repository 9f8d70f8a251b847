//! `prex simulate`: an estimate from random runs.

use std::path::PathBuf;

use clap::Args;
use prex::report::{json, text};
use prex::{Error, SimulateOptions};

use super::console::Console;
use super::setup::Setup;
use super::supervise::supervise;

#[derive(Args, Debug)]
#[command(after_help = "Examples:
  prex simulate dice.prex 'prob(roll(), |total| total >= 10)'
  prex simulate dice.prex 'expect(roll(), |total| total)' --runs 1000000 --seed 7
  prex simulate square_sequence.prex 'acceptance(grind)' --field 97 --set length=8 --set scale=4")]
pub struct Simulate {
    /// A Prex program, or - for standard input
    file: PathBuf,
    /// A query such as `prob(m, |x| x > 0)` or `expected_cost(m)`, 1 minus one, or a name or a call that gives one
    #[arg(value_name = "EXPR", allow_hyphen_values = true)]
    expression: String,
    /// How many runs to make
    #[arg(long, value_name = "N", default_value_t = SimulateOptions::default().runs)]
    runs: u64,
    /// The same seed gives the same runs
    #[arg(long, value_name = "S", default_value_t = SimulateOptions::default().seed)]
    seed: u64,
    /// Give up a run after so many passes of its loops, or so many binds deep in a recursion
    #[arg(long, value_name = "N", default_value_t = SimulateOptions::default().cut_off)]
    cut_off: u64,
    /// Print one JSON object, with fractions as strings
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    setup: Setup,
}

impl Simulate {
    pub fn execute(self, console: &Console) -> Result<(), Error> {
        let mut how = SimulateOptions::default();
        (how.runs, how.seed, how.cut_off) = (self.runs, self.seed, self.cut_off);
        supervise(console, &self.setup.plain_options(), move |job| {
            let model = self.setup.load(&self.file, job)?;
            job.doing(&self.expression);
            let estimate = model.simulate(&self.expression, &how)?;
            if self.json {
                job.console.set("estimate", json::estimate(&estimate));
            } else {
                job.console.show(&text::estimate(&estimate));
            }
            estimate.stopped.map_or(Ok(()), Err)
        })
    }
}
