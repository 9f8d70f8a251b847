//! The graph of beliefs.
//!
//! A node is a belief whose runs are paused. Its *moves* are the entries of the list on offer, or else the one move of
//! looking. A move leads, through all that is seen on the way, to further nodes and to gains.

use num_bigint::BigInt;
use num_integer::Integer;
use smallvec::SmallVec;

use super::player::Public;
use super::rows::Rows;
use super::style::Style;
use crate::base::collections::IndexSet;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::watch::Watch;
use crate::count::Fact;
use crate::engine::choice::run::{Run, Runs};
use crate::engine::choice::{Gain, Room};
use crate::engine::ending::Exit;
use crate::engine::fast::Path;
use crate::engine::value::Value;
use crate::number::{Rational, gcd};

/// The node before the program starts. Its belief is empty.
pub const START: usize = 0;

/// Positions in [`Graph::runs`], each with a weight.
pub type Weights = SmallVec<[(usize, Rational); 1]>;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Belief {
    /// In order, with whole weights that have no common factor. All or none of the runs are at a `choose`.
    pub runs: Weights,
    pub public: Public,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Target {
    Node(usize),
    /// A position in [`Graph::gains`].
    Gain(usize),
}

impl Target {
    pub fn node(self) -> Option<usize> {
        if let Self::Node(node) = self { Some(node) } else { None }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Edge {
    pub target: Target,
    /// The edge's weight includes the probability of these. It is independent of all else that may be public.
    pub facts: Box<[Fact]>,
    /// What is seen on the way, if views are kept: `()`, or a pair of what came before and the last sight. A sight is a
    /// `Reveal` of a value, or a `Choose` of a list.
    pub seen: Value,
}

/// How a run ends, or that it ticks. What that gains is left to each query, so that several can share the graph.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum End {
    /// With a concrete result and state.
    Yielded(Value, Value),
    Exit(Exit),
    /// With symbolic ones, which the query has to test while their path is at hand.
    Judged(Gain),
    CutOff,
}

pub type Move = Vec<(Edge, Rational)>;

pub struct Graph {
    pub style: Style,
    pub keeps_views: bool,
    pub start: Run<Path>,
    pub runs: IndexSet<Run<Path>>,
    pub rows: Rows,
    pub beliefs: IndexSet<Belief>,
    /// For each node that has been explored.
    pub moves: Vec<Vec<Move>>,
    pub ends: IndexSet<End>,
    /// What each end gains under the present query.
    pub gains: Vec<Gain>,
    room: Room,
}

impl Graph {
    pub fn new(start: Run<Path>, style: Style, keeps_views: bool) -> Self {
        let (runs, rows, moves, ends, gains, room) = Default::default();
        let beliefs = IndexSet::from_iter([Belief::default()]);
        Self { style, keeps_views, start, runs, rows, beliefs, moves, ends, gains, room }
    }

    /// Whether another query can use the graph if it starts with the same run.
    pub fn is_reusable(&self) -> bool {
        !self.start.program.is_open()
            && !self.start.state.is_open()
            && self.ends.iter().all(|end| !matches!(end, End::Judged(_) | End::CutOff))
    }

    pub fn is_cut(&self) -> bool {
        self.ends.contains(&End::CutOff)
    }

    /// Takes each run that was cut off to be worth this much.
    pub fn value_cuts_at(&mut self, worth: Option<Rational>) {
        if let Some(end) = self.ends.get_index_of(&End::CutOff) {
            self.gains[end] = Gain::CutOff(worth);
        }
    }

    /// Where one of the node's runs is paused.
    pub fn place(&self, node: usize) -> Span {
        self.beliefs[node].runs.first().map(|(run, _)| self.runs[*run].place()).unwrap_or_default()
    }

    pub fn runs_of(&self, belief: &Belief) -> Runs<Path> {
        let run_of = |(position, weight): &(usize, Rational)| {
            let mut run = self.runs[*position].clone();
            // An equal run of another belief may have been stored first.
            run.path.origins.extend(belief.public.origins);
            (run, weight.clone())
        };
        belief.runs.iter().map(run_of).collect()
    }

    /// What has been seen along an edge, after one more sight.
    pub fn seeing(&self, seen: &Value, sight: impl FnOnce() -> Value) -> Value {
        if self.keeps_views { Value::pair(seen.clone(), sight()) } else { Value::Unit }
    }

    /// The node of different runs, in order, with weights on any scale.
    pub fn node_of(&mut self, mut runs: Weights, public: Public, watch: &Watch) -> Result<usize, Diagnostic> {
        watch.spend(8 * runs.len())?;
        make_coprime(&mut runs);
        let (node, is_new) = self.beliefs.insert_full(Belief { runs, public });
        if is_new {
            let weights = self.beliefs[node].runs.iter().map(|(_, weight)| weight);
            self.room.take(weights, watch).map_err(|error| error.at(self.place(node)))?;
        }
        Ok(node)
    }
}

/// Scales the weights to the least whole numbers. These stay short far longer than fractions that add up to 1.
fn make_coprime(runs: &mut Weights) {
    if let [(_, weight)] = &mut runs[..] {
        *weight = Rational::ONE;
        return;
    }
    let in_words = runs.iter().try_fold((0, 1), |(numerator, denominator): (i64, i64), (_, weight)| {
        let (own, below) = weight.small_parts()?;
        let lacking = i64::from(below) / denominator.gcd(&below.into());
        Some((if numerator == 1 { 1 } else { numerator.gcd(&own) }, denominator.checked_mul(lacking)?))
    });
    let scale = match in_words {
        Some((numerator, denominator)) => &Rational::integer(denominator) / &Rational::integer(numerator),
        None => {
            let numerator = runs.iter().fold(BigInt::ZERO, |common, (_, weight)| gcd(&common, &weight.numerator()));
            let denominator = runs.iter().fold(BigInt::from(1), |multiple, (_, weight)| {
                weight.denominator() / gcd(&multiple, &weight.denominator()) * multiple
            });
            Rational::new(denominator, numerator)
        }
    };
    if !scale.is_one() {
        runs.iter_mut().for_each(|(_, weight)| *weight = &*weight * &scale);
    }
}
