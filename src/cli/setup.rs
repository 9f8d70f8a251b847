//! The options that every command which evaluates something shares, and the reading of its file.

use std::io::Read;
use std::num::NonZero;
use std::path::Path;
use std::time::Duration;

use clap::{Args, ValueEnum};
use prex::report::{json, text};
use prex::{Engine, Error, Limits, Model, Options, Question, Source, Statistics};

use super::host::Process;
use super::supervise::Job;

/// The name of a source that is read from there.
pub const STANDARD_INPUT: &str = "<stdin>";

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum)]
enum EngineName {
    /// Merges equal states, and keeps field draws and oracle answers symbolic
    #[default]
    Fast,
    /// Plain enumeration
    Reference,
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Model")]
pub struct Setup {
    /// The size of the field, such as 17, 2^31-1, babybear, babybear^4 or 2^128
    ///
    /// The names are babybear, koalabear, mersenne31, goldilocks, stark252, bn254 and bls12-381.
    #[arg(long, value_name = "P")]
    pub field: Option<String>,
    /// Give a `param`, or a variable of pGCL, another value (repeatable)
    #[arg(long = "set", value_name = "NAME=EXPR", value_parser = assignment)]
    pub params: Vec<(String, String)>,
    /// Let a number that is out of exact reach be a proved range of at most this width, such as 2^-100
    #[arg(long, value_name = "E")]
    within: Option<String>,
    /// Which engine computes the answers
    #[arg(long, value_enum, default_value_t)]
    engine: EngineName,
    /// How many threads a sweep uses. The output is the same for any number [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZero<usize>>,
    /// Stop after this long, with exit status 3
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Limits")]
    pub timeout: Option<Duration>,
    /// Set by the commands that offer `--strategy`.
    #[arg(skip)]
    pub strategies: bool,
    #[command(flatten)]
    bounds: Bounds,
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Limits")]
struct Bounds {
    /// Bytes in one source file
    #[arg(long, value_name = "BYTES", hide_short_help = true, default_value_t = Limits::default().file_size)]
    max_file_size: usize,
    /// Brackets and other forms inside one another
    #[arg(long, value_name = "N", hide_short_help = true, default_value_t = Limits::default().nesting)]
    max_nesting: usize,
    /// Calls under way at one time
    #[arg(long, value_name = "N", hide_short_help = true, default_value_t = Limits::default().depth)]
    max_depth: usize,
    /// Decimal digits in a numerator or a denominator
    #[arg(long, value_name = "N", hide_short_help = true, default_value_t = Limits::default().digits)]
    max_digits: usize,
    /// Entries in one list, or bytes in one string
    #[arg(long, value_name = "N", hide_short_help = true, default_value_t = Limits::default().length)]
    max_length: usize,
    /// Different states at one step of a program, or in one loop
    #[arg(long, value_name = "N", hide_short_help = true, default_value_t = Limits::default().states)]
    max_states: usize,
    /// Mebibytes of memory [default: a safe share of what the system allows]
    #[arg(long, value_name = "MIB", hide_short_help = true)]
    max_memory: Option<usize>,
}

impl Setup {
    pub fn limits(&self) -> Limits {
        let (bounds, mut limits) = (&self.bounds, Limits::default());
        limits.file_size = bounds.max_file_size;
        limits.nesting = bounds.max_nesting;
        limits.depth = bounds.max_depth;
        limits.digits = bounds.max_digits;
        limits.length = bounds.max_length;
        limits.states = bounds.max_states;
        limits.memory = bounds.max_memory;
        limits.timeout = self.timeout;
        limits
    }

    /// The options that cannot be mistaken, which are enough to supervise work and to read a file.
    pub fn plain_options(&self) -> Options {
        let mut options = Options::default().host(Process);
        options.engine = if self.engine == EngineName::Reference { Engine::Reference } else { Engine::Fast };
        options.threads = self.threads;
        options.limits = self.limits();
        options.strategies = self.strategies;
        options
    }

    /// Loads a model that the job can stop.
    pub fn load_source(&self, source: &Source, job: &Job) -> Result<Model, Error> {
        let mut options =
            self.params.iter().fold(self.plain_options(), |options, (name, value)| options.set(name, value));
        options.monitor = job.monitor.clone();
        if let Some(field) = &self.field {
            options = options.field_from_text(field)?;
        }
        if let Some(width) = &self.within {
            options = options.within_from_text(width)?;
        }
        let model = Model::from_source(source, &options)?;
        model.warnings().iter().for_each(|warning| job.console.warn(warning));
        Ok(model)
    }

    /// Loads the main file, which is standard input if its path is `-`.
    pub fn load(&self, path: &Path, job: &Job) -> Result<Model, Error> {
        let options = self.plain_options();
        let source = if path == Path::new("-") { read_input(&options)? } else { Source::read(path, &options)? };
        self.load_source(&source, job)
    }

    /// One expression to work on, in the file's model.
    pub fn load_question(&self, path: &Path, expression: &str, job: &Job) -> Result<Question, Error> {
        let question = self.load(path, job)?.question(expression)?;
        job.doing(expression);
        Ok(question)
    }

    /// The words that give another command the same model.
    pub fn words(&self) -> Vec<String> {
        let field = self.field.iter().map(|field| ["--field".to_owned(), field.clone()]);
        let params = self.params.iter().map(|(name, value)| ["--set".to_owned(), format!("{name}={value}")]);
        let within = self.within.iter().map(|width| ["--within".to_owned(), width.clone()]);
        field.chain(params).chain(within).flatten().collect()
    }
}

/// The options of commands that can tell how much work they did, and can speak JSON.
#[derive(Args, Clone, Debug)]
pub struct Reporting {
    /// Print one JSON object, with exact numbers as strings
    #[arg(long)]
    pub json: bool,
    /// Show paths, states, time, memory and the lines that fork most
    #[arg(long)]
    stats: bool,
}

impl Reporting {
    /// Shows the statistics, if they were asked for. The process is about to end, so the work's memory is not freed.
    pub fn finish<Work>(&self, work: Work, statistics: fn(&Work) -> Statistics, job: &Job) {
        if self.stats && self.json {
            job.console.set("statistics", json::statistics(&statistics(&work), job.budget.elapsed()));
        } else if self.stats {
            job.console.remark(&format!("{:#}", text::statistics(&statistics(&work), job.budget.elapsed())));
        }
        std::mem::forget(work);
    }
}

fn read_input(options: &Options) -> Result<Source, Error> {
    let mut bytes = Vec::new();
    let read = std::io::stdin().take((options.limits.file_size as u64).saturating_add(1)).read_to_end(&mut bytes);
    read.map_err(|error| Error::mistake(format!("cannot read standard input: {error}")))?;
    Ok(Source::decode(STANDARD_INPUT, bytes, options)?.in_folder(""))
}

pub fn assignment(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=') {
        Some((name, value)) if !name.trim().is_empty() => Ok((name.trim().to_owned(), value.to_owned())),
        _ => Err("expected a name, `=` and a value, as in `rounds=3`"),
    }
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    const CENTURY: Duration = Duration::from_secs(100 * 365 * 24 * 3600);
    let seconds = text.parse::<f64>().ok().filter(|seconds| *seconds > 0.0);
    let seconds = seconds.ok_or("expected a positive number of seconds, such as 30 or 0.5")?;
    // A clock cannot add just any duration.
    Ok(Duration::try_from_secs_f64(seconds).map_or(CENTURY, |duration| duration.min(CENTURY)))
}
