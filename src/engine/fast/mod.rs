//! The fast engine. It runs a program on a set of *worlds*, each a value, a state and a path condition with a weight,
//! and works to keep that set small. `docs/architecture.md` follows one program through it.
//!
//! | Part | Its job |
//! |---|---|
//! | [`evaluate`] | runs pure code, and brings its forks together again |
//! | [`run`], [`sample`] | run programs, one bind at a time |
//! | [`steps`] | takes worlds through a list, for every kind of repetition that ends |
//! | [`loops`] | solves those that need not end |
//! | [`counters`] | solves those that count, and so have no end of states |
//! | [`symbolic`] | keeps wide draws as symbols, and splits a path where one is tested |
//! | [`merge`] | makes one of the worlds that have the same future |
//! | [`tabling`] | does nothing costly a third time |
//! | [`planning`] | has a [plan](super::plan) take over where a run grows wide |
//! | [`portfolio`] | tries concrete draws where symbols are slow |
//! | [`cuts`] | gives up runs, where an enclosure is asked for |
//! | [`trace`] | notes the draws of single runs, for witnesses |

mod choice;
mod counters;
mod cuts;
mod evaluate;
mod loops;
mod merge;
mod planning;
mod portfolio;
mod run;
mod sample;
mod steps;
mod symbolic;
mod tabling;
mod trace;

use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;

use super::code::{Codes, Demand};
pub use evaluate::Branches;
use evaluate::Machine;
use portfolio::Portfolio;
use run::Caller;
use symbolic::{Census, Guesses, Solver, try_rewrite};
pub use symbolic::{Need, Origins, Path, as_polynomial, field_value};

use super::context::Context;
use super::ending::{self, Exits, Restart};
use super::query::{self, Case, Objective, Reader, Semantics, Summed, Weighted};
use super::tuning::Shortcut;
use super::tuning::threshold::LARGE_SEARCH_SIZE;
use super::value::{Kind, Value};
use crate::base::collections::HashMap;
use crate::base::diagnostic::Diagnostic;
use crate::base::progress::ProgressUnit;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::ir::{FunctionId, GlobalId, Query};
use crate::number::{Interval, Rational};

type World = ending::World<Path>;
type Worlds = Vec<(World, Rational)>;
type Endings = ending::Endings<Path>;
type Stop = ending::Stop<Need>;

/// Answers a query that has a chooser. Games are built on this engine, yet any program may ask about one. So whoever makes
/// an engine hands it their solver.
type GameSolver = fn(&mut Fast, &Objective) -> Result<Interval, Stop>;

pub struct Fast {
    context: Rc<Context>,
    codes: Codes,
    solver: Solver,
    tables: tabling::Tables,
    chains: loops::Chains,
    /// The search of the innermost query under way, and the work that has gone into solving others as counters in vain.
    search: Option<counters::QuerySearch>,
    vain_counting: u64,
    portfolio: Option<Box<Portfolio>>,
    regions: planning::Regions,
    pub planning: planning::Planning,
    losses: cuts::Losses,
    /// For the body of each fold, how often its entries have been watched in vain.
    vain_watches: HashMap<FunctionId, u32>,
    pub tracer: trace::Tracer,
    solve_game: GameSolver,
    game_cache: Option<Box<dyn Any>>,
    spare_machines: Vec<Machine>,
    /// The calls under way, other than those in the running machine.
    depth: usize,
    forks: HashMap<Span, u64>,
}

/// What belongs to the queries under way, and is set aside while a global is evaluated or a plan has its turn.
#[derive(Default)]
struct Suspended {
    paths: Vec<Path>,
    guesses: Guesses,
    portfolio: Option<Box<Portfolio>>,
    census: Census,
    regions: planning::Regions,
    search: Option<counters::QuerySearch>,
    counted: Option<RefCell<counters::CountedNumbers>>,
}

impl Suspended {
    fn for_plan(level: u32) -> Self {
        Self { paths: vec![Path::default(); level as usize], guesses: Guesses::off(), ..Self::default() }
    }
}

impl Fast {
    pub fn new(context: Rc<Context>, solve_game: GameSolver) -> Self {
        let widest = if context.tuning.allows(Shortcut::Symbols) { 1 } else { usize::MAX };
        Self::with_concrete_draws(context, solve_game, widest)
    }

    /// An engine that makes at once each draw with at most so many values.
    pub fn with_concrete_draws(context: Rc<Context>, solve_game: GameSolver, widest: usize) -> Self {
        Self {
            codes: Codes::new(context.clone()),
            solver: Solver::new(context.clone(), widest),
            tables: tabling::Tables::new(&context.tuning),
            chains: loops::Chains::default(),
            search: None,
            vain_counting: 0,
            portfolio: None,
            regions: Default::default(),
            planning: Default::default(),
            losses: cuts::Losses::default(),
            vain_watches: HashMap::default(),
            tracer: trace::Tracer::default(),
            solve_game,
            game_cache: None,
            spare_machines: Vec::new(),
            depth: 0,
            forks: HashMap::default(),
            context,
        }
    }

    /// The places that have forked, with their numbers of branches, most first.
    pub fn forks(&self) -> Vec<(Span, u64)> {
        let mut forks: Vec<_> = self.forks.iter().map(|(span, branches)| (*span, *branches)).collect();
        forks.sort_by_key(|(span, branches)| (std::cmp::Reverse(*branches), *span));
        forks
    }

    fn count_fork(&mut self, place: Option<Span>, branches: usize) {
        if branches > 1 {
            self.context.watch.paths.update(|paths| paths + branches as u64);
            place.into_iter().for_each(|place| *self.forks.entry(place).or_default() += branches as u64);
        }
    }

    /// Does the work of one query, and again after each wrong guess that it has made itself.
    fn with_restarts<T>(&mut self, work: impl Fn(&mut Self) -> Result<T, Stop>) -> Result<T, Stop> {
        loop {
            match work(self) {
                Err(Stop::Restart(Restart::Forgotten(answer)))
                    if self.solver.level_of(answer) == self.context.level.get() =>
                {
                    self.solver.guesses.miss(answer);
                }
                Err(Stop::Restart(Restart::RemainderClique)) if self.context.level.get() == 1 => {
                    self.solver.has_remainder_cliques = false
                }
                result => return result,
            }
            self.context.tuning.count_restart();
        }
    }

    /// Goes through some runs, and lets the monitor see how far it has come.
    #[inline]
    fn tallied<T>(&self, runs: Vec<T>) -> impl Iterator<Item = T> + use<T> {
        let tally = (runs.len() > 1).then(|| self.context.watch.tally(ProgressUnit::Run, runs.len()));
        runs.into_iter().enumerate().map(move |(done, run)| {
            if let Some(tally) = &tally {
                tally.reach(done);
            }
            run
        })
    }

    /// Runs `work` with this many more calls under way.
    #[inline]
    fn deeper<T>(&mut self, calls: usize, work: impl FnOnce(&mut Self) -> Result<T, Stop>) -> Result<T, Stop> {
        self.context.watch.allow_depth(self.depth + calls)?;
        if self.depth + calls >= LARGE_SEARCH_SIZE {
            self.note_search_size(self.depth + calls)?;
        }
        self.depth += calls;
        let result = deep(|| work(self));
        self.depth -= calls;
        result
    }

    fn exchange(&mut self, mut other: Suspended) -> Suspended {
        use std::mem::swap;
        swap(&mut self.solver.paths, &mut other.paths);
        swap(&mut self.solver.guesses, &mut other.guesses);
        swap(&mut self.portfolio, &mut other.portfolio);
        swap(&mut self.solver.census, &mut other.census);
        swap(&mut self.regions, &mut other.regions);
        swap(&mut self.search, &mut other.search);
        swap(&mut self.solver.counted, &mut other.counted);
        other
    }

    /// The concrete values of `function(arguments)`, or of the one argument, each on its own path.
    pub fn concrete_branches(
        &mut self,
        function: Option<&Value>,
        mut arguments: Vec<Value>,
        path: Path,
    ) -> Result<Branches, Stop> {
        let values = match function {
            Some(function) => self.call(function.clone(), arguments, path, Demand::ALL)?,
            None => smallvec::smallvec![(arguments.remove(0), path, Rational::ONE)],
        };
        if values.iter().all(|(value, ..)| !value.is_open()) {
            return Ok(values);
        }
        let mut branches = Branches::new();
        for (value, path, weight) in values {
            let grounded = self.explore(path, |engine| engine.solver.ground(&value))?;
            branches.extend(grounded.into_iter().map(|(value, path, share)| (value, path, &weight * &share)));
        }
        Ok(branches)
    }

    /// Answers a query without draws in it, which another engine has met.
    pub fn answer_apart(&mut self, query: Query, arguments: &[Value]) -> Result<(Value, Exits), Diagnostic> {
        self.solver.paths.resize(self.context.level.get() as usize + 1, Path::default());
        self.tabled_query(query, arguments).map_err(Stop::into_error)
    }

    /// What the reader reads of the value, and whether it reads the state.
    fn read_by_query(&mut self, reader: Reader) -> (Demand, bool) {
        let [value, state] = match reader {
            _ if !self.context.tuning.allows(Shortcut::Slicing) => [Demand::ALL; 2],
            Reader::Nothing => [Demand::NOTHING; 2],
            Reader::Anything => [Demand::ALL; 2],
            Reader::Function(function) => self.codes.read_by(function, Demand::ALL),
            Reader::Post(function) => {
                let [outcome, _] = self.codes.read_by(function, Demand::ALL);
                let pair = self.codes.demands.member(outcome, 0);
                [0, 1].map(|position| self.codes.demands.member(pair, position))
            }
        };
        (value, state != Demand::NOTHING)
    }

    /// The values of a post-expectation at the end of one run.
    fn worths(&mut self, post: &Value, arguments: Vec<Value>, path: Path) -> Result<Weighted, Stop> {
        let mut worths = Weighted::new();
        for (value, path, weight) in self.call(post.clone(), arguments, path, Demand::ALL)? {
            if !value.is_open() || value.kind() == Some(Kind::Enclosure) {
                worths.push((value, weight));
                continue;
            }
            let grounded = self.explore(path, |engine| engine.solver.ground(&value))?;
            worths.extend(grounded.into_iter().map(|(value, _, share)| (value, &weight * &share)));
        }
        Ok(worths)
    }

    /// Whether the probabilities add up to 1, where they have to and are few enough to add.
    fn accounts_for_every_run(&self, endings: &Endings) -> bool {
        let is_exempt = self.context.enclosing.width.is_some()
            || self.context.is_tracing.get()
            || endings.worlds.iter().map(|(_, weight)| weight.bits()).sum::<u64>() > 1 << 14;
        is_exempt || endings.total().is_one()
    }

    /// The worlds with their stand-ins worked out.
    fn spelt_out(&mut self, worlds: Worlds) -> Result<Worlds, Stop> {
        let is_deferred = |value: &Value| {
            value.any_open_part(&mut |part| {
                matches!(part.kind(), Some(Kind::Product | Kind::Combination | Kind::Watched(_)))
            })
        };
        if !worlds.iter().any(|(world, _)| is_deferred(&world.value) || is_deferred(&world.state)) {
            return Ok(worlds);
        }
        let mut whole = Worlds::new();
        for (World { value, state, path }, weight) in worlds {
            let both = Value::pair(value, state);
            let force = |engine: &mut Self| {
                Ok(try_rewrite(&both, &mut |part| engine.solver.force(part))?.unwrap_or_else(|| both.clone()))
            };
            for (both, path, share) in self.explore(path, force)? {
                let [value, state] = both.into_parts();
                whole.push((World { value, state, path }, &weight * &share));
            }
            self.context.watch.allow_states(whole.len())?;
        }
        Ok(whole)
    }
}

impl Semantics for Fast {
    type Path = Path;
    type Need = Need;

    fn context(&self) -> &Rc<Context> {
        &self.context
    }

    fn global(&mut self, id: GlobalId) -> Result<Value, Stop> {
        self.context.clone().global(id, |function| {
            let outer = self.exchange(Suspended::default());
            let result = self.call(Value::node(Kind::Closure(function), []), [], Path::default(), Demand::ALL);
            self.exchange(outer);
            Ok(result?.remove(0).0)
        })
    }

    fn evaluate_query(&mut self, query: Query, arguments: &[Value]) -> Result<(Value, Exits), Stop> {
        self.tabled_query(query, arguments)
    }

    fn attempt<T: 'static>(&mut self, work: impl Fn(&mut Self) -> Result<T, Stop> + 'static) -> Result<T, Stop> {
        if self.context.level.get() > 1 {
            return self.with_restarts(work);
        }
        (self.solver.guesses, self.losses) = Default::default();
        self.solver.has_remainder_cliques = true;
        self.with_portfolio(work)
    }

    fn execute_for(&mut self, query: Query, arguments: &[Value]) -> Result<(Endings, Summed), Stop> {
        let (state, reader) = (query::initial_state(query, arguments), query::reader_of(query, arguments));
        self.searched_or_counted((query, arguments, &state), |engine| engine.execute(&arguments[0], &state, reader))
    }

    fn execute(&mut self, program: &Value, state: &Value, reader: Reader) -> Result<Endings, Stop> {
        let world = World { value: program.clone(), state: state.clone(), path: Path::default() };
        let (demand, wants_state) = self.read_by_query(reader);
        let caller = Caller { demand, wants_state, ..Caller::whole(&world.path) };
        let mut endings = self.run(world, caller)?;
        if let Reader::Anything = reader {
            endings.worlds = self.spelt_out(endings.worlds)?;
        }
        debug_assert!(self.accounts_for_every_run(&endings), "probability was lost or made up");
        Ok(endings)
    }

    fn optimum(&mut self, objective: &Objective) -> Result<Interval, Stop> {
        (self.solve_game)(self, objective)
    }

    fn excess(&mut self, worlds: &Worlds) -> Option<Rational> {
        let part = |(world, weight): &(World, Rational)| (world.value.clone(), world.path.clone(), weight.clone());
        let is_allowed = self.context.tuning.allows(Shortcut::Densities);
        is_allowed.then(|| self.solver.positive_mass(worlds.iter().map(part).collect()))?
    }

    fn spread_worths(
        &mut self,
        post: &Value,
        cases: Vec<Case<Path>>,
        mut take: impl FnMut(Weighted, Rational) -> Result<(), Diagnostic>,
    ) -> Result<(), Stop> {
        for (arguments, path, weight) in self.tallied(cases) {
            take(self.worths(post, arguments, path)?, weight)?;
        }
        Ok(())
    }

    fn spread(&mut self, function: Option<&Value>, arguments: Vec<Value>, path: Path) -> Result<Weighted, Stop> {
        let branches = self.concrete_branches(function, arguments, path)?;
        Ok(branches.into_iter().map(|(value, _, weight)| (value, weight)).collect())
    }
}
