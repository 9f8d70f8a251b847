//! Symbolic execution: values that depend on draws which have not been made, and what each run knows about them.
//!
//! A field draw, a wide range and an answer of a random function are *symbols*. Arithmetic on them builds polynomials
//! ([`operations`]). A test is settled from the run's *path condition* ([`path`]) where that knows ([`decide`]). Otherwise
//! it stops with a [`Need`], the counter gives the exact probability of each outcome ([`split`]), and the test is tried
//! again on each longer path.
//!
//! After `x <- sample uniform_field()`, the test `x * x == 4` splits the run into one with the fact `x² − 4 = 0` and
//! weight 2/p, and one with its negation. Neither ever learns which element `x` is.
//!
//! This is sound because a run with weight `w` stands for all the concrete runs that satisfy its facts, whose
//! probabilities add up to `w`, and because every instruction does the same in all of them.

mod census;
mod chance;
mod clique;
mod combination;
mod decide;
mod distance;
mod echelon;
mod forgetting;
mod namesake;
mod normal;
mod numbers;
mod operations;
mod oracle;
mod path;
mod product;
mod rewrite;
mod split;
mod watch;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

pub use census::Census;
pub use decide::{as_polynomial, field_value, quantity_value};
pub use forgetting::Guesses;
pub use normal::Bounds;
pub use path::{Entry, Knowledge, Origins, Path};
pub use rewrite::{renamed, rewritten, try_rewrite};
pub use split::{Need, Split};

use super::Stop;
use super::counters::CountedNumbers;
use crate::base::collections::{HashMap, IndexSet};
use crate::count::{Counter, Definition, Origin};
use crate::engine::context::Context;
use crate::engine::value::Value;
use crate::number::{Field, Rational, Ring, Symbol};

/// All that the engine knows about symbols. It evaluates nothing, and runs no program.
pub struct Solver {
    pub context: Rc<Context>,
    pub field: Rc<Field>,
    pub counter: Counter,
    groups: IndexSet<(Origin, oracle::Shape)>,
    /// The paths of the evaluations under way, one for each enclosing query.
    pub paths: Vec<Path>,
    /// How often a value has been worked out from what a path knows, or a path has been split.
    pub looks: Cell<u64>,
    pub guesses: Guesses,
    families: RefCell<namesake::Families>,
    /// The key of each answer, if runs are traced.
    pub keys: HashMap<Symbol, Value>,
    /// A draw with at most so many values is made at once, whatever it is.
    pub concrete_up_to: Rational,
    /// Whether remainders may form cliques, which unlike others cannot be turned into plain facts.
    pub has_remainder_cliques: bool,
    /// The queries under way whose paths are read by others, who know only plain facts.
    pub plain_levels: Vec<u32>,
    pub census: Census,
    /// The steps that have gone into splitting paths.
    pub counting_work: u64,
    known_bounds: chance::KnownBounds,
    watches: RefCell<watch::Watches>,
    /// Only an engine that runs a [process](super::counters) has these.
    pub counted: Option<RefCell<CountedNumbers>>,
}

impl Solver {
    pub fn new(context: Rc<Context>, concrete_up_to: usize) -> Self {
        // Without a prime no field value ever arises, so that any field will do.
        let field = context.field().cloned().unwrap_or_else(|_| Field::new(2u8.into()));
        Self {
            counter: Counter::new(Ring::new(field.clone()), context.watch.clone()),
            field: Rc::new(field),
            groups: IndexSet::default(),
            paths: vec![Path::default()],
            looks: Cell::new(0),
            guesses: Guesses::default(),
            families: RefCell::default(),
            keys: HashMap::default(),
            concrete_up_to: concrete_up_to.into(),
            has_remainder_cliques: true,
            plain_levels: Vec::new(),
            census: Census::default(),
            counting_work: 0,
            known_bounds: Default::default(),
            watches: RefCell::default(),
            counted: None,
            context,
        }
    }

    /// Whether a draw with so many values has to be made at once.
    pub fn is_concrete(&self, count: &Rational) -> bool {
        *count <= self.concrete_up_to
    }

    /// Whether the draws of the present query's runs are noted.
    #[inline]
    pub fn is_traced(&self) -> bool {
        self.context.is_tracing.get() && self.context.level.get() == 1
    }

    /// Whether the paths of the query at this level may have no cliques, and forget nothing.
    pub fn is_plain(&self, level: u32) -> bool {
        self.context.is_tracing.get() && level == 1 || self.plain_levels.contains(&level)
    }

    /// Takes a free index for a draw of the present query.
    pub fn new_origin(&self, path: &mut Path) -> Origin {
        Origin { level: self.context.level.get(), index: path.origins.allocate() }
    }

    /// A new draw of the present query.
    pub fn new_symbol(&mut self, path: &mut Path, definition: Definition) -> Symbol {
        let symbol = self.private_symbol(path, definition);
        self.census.add(symbol, self.counter.size_of(symbol));
        symbol
    }

    /// A new name, for what is no new draw of the program.
    pub fn private_symbol(&mut self, path: &mut Path, definition: Definition) -> Symbol {
        let origin = self.new_origin(path);
        self.counter.symbol(origin, definition)
    }

    /// The definition of a plain draw with the same values as this symbol.
    pub fn plain_definition(&self, symbol: Symbol) -> Definition {
        match self.counter.symbols.definition(symbol) {
            Definition::Answer(..) => Definition::Draw,
            plain => plain.clone(),
        }
    }

    /// Notes that what is being worked out depends on the path.
    #[inline]
    fn look(&self) {
        self.looks.update(|looks| looks + 1);
    }

    pub fn level_of(&self, symbol: Symbol) -> u32 {
        self.counter.symbols.origin(symbol).level
    }

    pub fn index_of(&self, symbol: Symbol) -> u32 {
        self.counter.symbols.origin(symbol).index
    }

    /// Visits the symbols of a value, some perhaps more than once.
    pub fn for_each_symbol(&self, value: &Value, visit: &mut impl FnMut(Symbol)) {
        value.any_open(&mut |open| {
            matches!(open, Value::Symbolic(leaf) if leaf.any_symbol(&self.counter.ring, &mut |symbol| {
                visit(symbol);
                false
            }))
        });
    }
}

/// Asks the query at `level` to split its path.
fn fork<T>(level: u32, need: Need) -> Result<T, Stop> {
    Err(Stop::Fork { level, need: Box::new(need) })
}
