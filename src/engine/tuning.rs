//! When the fast engine takes each of its shortcuts: one table of thresholds, and a switch and a count for each.
//!
//! Nothing here can change an exact answer. It only decides how soon the answer comes, and whether a limit is met first.

use std::cell::Cell;

macro_rules! shortcuts {
    (
        $($(#[doc = $doc:literal])+ $variant:ident $name:literal,)+
        ; $($(#[doc = $cut_doc:literal])+ $cut:ident $cut_name:literal,)+
        ; $($retired:ident $retired_name:literal,)+
    ) => {
        /// One mechanism of the fast engine. `docs/architecture.md` explains each.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Shortcut {
            $($(#[doc = $doc])+ $variant,)+
            $($(#[doc = $cut_doc])+ $cut,)+
            $(
                /// A mechanism that the engine does not have. Its switch does nothing.
                #[deprecated(note = "the engine has no such mechanism, so that its switch does nothing")]
                $retired,
            )+
        }

        impl Shortcut {
            /// Every shortcut that is exact. Later releases may have others.
            pub const ALL: &[Self] = &[$(Self::$variant,)+];
            /// Those that are taken only for an [`Enclosure`](crate::Enclosure), whose ends depend on them.
            pub const CUTS: &[Self] = &[$(Self::$cut,)+];

            /// What `--stats` calls it.
            #[allow(deprecated)]
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                    $(Self::$cut => $cut_name,)+
                    $(Self::$retired => $retired_name,)+
                }
            }
        }
    };
}

shortcuts! {
    /// A wide draw stays a symbol.
    Symbols "symbolic draws",
    /// What nothing reads is not computed.
    Slicing "slicing",
    /// Facts about draws that nothing holds are dropped.
    DeadFacts "dead facts",
    /// A value that is shifted by a draw of its own is replaced by that draw.
    Masking "masking",
    /// Symbols with few values are made concrete where they have stopped paying.
    Materialising "materialising",
    /// Worlds merge by forgetting answers of random functions that will probably not be tested again.
    Forgetting "forgetting",
    /// Draws that are only compared are counted as a set of different values.
    Cliques "cliques",
    /// A step that repeats is worked out once for each state.
    StepCache "step cache",
    /// A costly call, program or query is answered from a table.
    Tabling "tabling",
    /// A recursion that comes back to the same arguments is solved as a loop.
    Recurrence "recursion as a loop",
    /// A loop with endlessly many states is solved by the moments of the numbers that it counts.
    Counters "counters",
    /// States of a loop that behave alike are solved as one.
    Lumping "lumping",
    /// A loop that has been solved serves a later start.
    SolvedChains "solved chains",
    /// Concrete draws answer a query before symbols do.
    Portfolio "portfolio",
    /// A distance is counted by regions.
    Densities "densities",
    /// A long polynomial is not copied to add a short one.
    PendingSums "pending sums",
    /// A long product is kept as its factors, and a long power as that of a new symbol.
    Factors "factors",
    /// Remainders, quotients and multiples of wide draws are compared, or taken into the field, without trying each value.
    Digits "digits",
    /// The values of a symbolic number are searched by halving.
    Halving "halving",
    /// Linear facts are written in one way, and settle the tests that follow from them.
    Echelon "echelon form",
    /// Steps are told apart by what they turn out to read of their entries.
    WatchedEntries "watched entries",
    /// A part of a program is traced, put in a better order and swept.
    Planning "planning",
    /// In a game, a list whose order nothing reads is sorted.
    UnorderedLists "unordered lists",
    ;
    /// The ways in which keys of a random function can coincide are bounded, and not counted.
    CutKeys "cut: coinciding keys",
    /// The chance of a test is bounded by its degree.
    CutTests "cut: uncounted tests",
    /// Very unlikely runs are given up.
    CutLight "cut: light branches",
    /// Only some of a loop's states are explored.
    CutLoops "cut: loops",
    /// Runs that draw deep inside a recursion are given up.
    CutRecursion "cut: recursion",
    ;
    LazyDraws "lazy draws",
    Pooling "pooling",
    SharedStarts "shared starts",
    Threads "threads",
    EarlyValues "early values",
}

/// Whether a [`Shortcut`] is taken. The answers are the same at every setting, which is what tests use it for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Switch {
    /// Where it is likely to pay.
    #[default]
    Automatic,
    /// Never.
    Off,
    /// Wherever it is sound, however small the gain.
    Forced,
}

/// The thresholds. Work is in steps, of about one instruction each.
pub mod threshold {
    // Symbols.

    /// A range with this many values is drawn as a symbol. Fewer are drawn at once, like a die.
    pub const SYMBOLIC_RANGE: usize = 7;
    /// A `sample` draws at once after so many of its symbols in a row have been split into all their values.
    pub const FUTILE_SYMBOLS: u32 = 3;
    /// A polynomial with this many terms, and eight times those of an addend, is not copied for the addition.
    pub const PENDING_SUM_TERMS: usize = 17;
    /// In a field of at most so many bits, trying each value can beat a factored or a named polynomial.
    pub const SMALL_FIELD_BITS: u64 = 8;
    /// About what the product of two terms costs.
    pub const WORK_PER_TERM: usize = 16;
    /// Among this many candidates, the possible values are searched by halving.
    pub const HALVING_VALUES: usize = (1 << 16) + 1;
    /// The total probability of the first so many values tells how many there will be.
    pub const SAMPLE_OF_VALUES: usize = 32;
    /// So many facts that may bear on a test are sifted for those that do,
    pub const SIFTED_FACTS: usize = 16;
    /// with this much work for each.
    pub const SIFTING_WORK: u64 = 1 << 9;
    /// A product with this many pairs of terms is kept as its factors.
    pub const FACTORED_PAIRS: usize = 96;
    /// It stays so in a sum if it stands for more than so many times the terms beside it.
    pub const FACTORED_GAIN: usize = 3;
    /// To take those terms into the product, so many times their number may be multiplied out.
    pub const ABSORBED_GROWTH: usize = 16;
    /// A quotient with this many values stays symbolic, and so does a remainder that is compared with another.
    pub const COMPARED_VALUES: usize = 65;
    /// A number with this many values stays symbolic when it is taken into the field, scaled or added to another.
    pub const EMBEDDED_VALUES: usize = 1 << 12;
    /// Each world of one shape may double the regions of a distance, so there may be only so many.
    pub const DENSITIES: usize = 32;
    /// Numbers are sorted by comparisons if they can form more sorted lists than this, and fewer orders.
    pub const SORTED_LISTS: usize = 1 << 14;

    // Plans.

    /// So many worlds at one place are worth a plan.
    pub const PLANNED_WIDTH: usize = 256;
    /// A plan gets at least this much work,
    pub const FIRST_PLAN_FUEL: u64 = 1 << 21;
    /// this much for each world of the run as it is written,
    pub const FUEL_PER_WORLD: u64 = 1 << 11;
    /// and one step for each so many of that run.
    pub const PLANNING_SHARE: u64 = 8;
    /// It gets this much once that run has met a limit.
    pub const LAST_PLAN_FUEL: u64 = 1 << 29;
    /// So many states of a sweep cost about as much as one world.
    pub const STATES_PER_WORLD: usize = 64;
    /// A network has at most so many nodes,
    pub const TRACED_NODES: usize = 1 << 17;
    /// from at most so many calls and binds inside each other.
    pub const TRACED_DEPTH: usize = 4096;
    /// A table has at most so many rows,
    pub const LARGE_TABLE: usize = 1 << 20;
    /// or so many if each takes a call, a run or a value of a draw, or if there is another way.
    pub const SMALL_TABLE: usize = 1 << 12;
    /// A key of a random function is split into at most so many values.
    pub const SPLIT_KEYS: usize = 64;
    /// A node without codes counts as one with so many.
    pub const OPAQUE_SIZE: usize = 16;
    /// The search for an order keeps at most so many starts.
    pub const WIDEST_BEAM: usize = 1024;
    /// At most so many nodes are guessed.
    pub const GUESSED_NODES: usize = 3;

    // Normal forms.

    /// An open list with so many entries is not looked into if all the worlds have it.
    pub const SHARED_LIST: usize = 4;
    /// So many parts of a world are searched for such lists.
    pub const SHARED_LIST_SEARCH: usize = 64;
    /// A list of so many answers of random functions is searched for its draws only once.
    pub const NOTED_LIST: usize = 16;
    /// A world with more symbolic values than this is neither masked nor materialised.
    pub const FEW_LEAVES: usize = 32;
    /// A world that drags dead draws along is materialised if that gives at most so many.
    pub const MATERIALISED_CASES: usize = 4096;
    /// So many worlds at one place are worth making their symbols concrete, or thinning out for a witness.
    pub const MANY_WORLDS: usize = 16;
    /// Worlds that wait for a merge are merged early once they are so many.
    pub const WAITING_WORLDS: usize = 1 << 16;

    // Forgetting.

    /// The worlds of one merge try to forget once they have gained so many facts in all.
    pub const FORGETFUL_LOAD: usize = 32;
    /// A query forgets nothing more once it has missed so many answers.
    pub const MOST_RESTARTS: usize = 8;

    // Reuse.

    /// A task with more open parts than this is not tabled.
    pub const LARGE_WORLD: usize = 4096;
    /// A repetition with this many steps left can gain from caching them.
    pub const CACHED_STEPS: usize = 6;
    /// Watching a fold's entries pays if a step takes this much work,
    pub const WATCHED_STEP_WORK: u64 = 1 << 12;
    /// and they are read in at most so many ways.
    pub const MOST_READINGS: usize = 8;
    /// A fold's entries are no longer watched once that has been in vain so often.
    pub const VAIN_WATCHES: u32 = 4;
    /// So many entries are looked at to tell whether steps repeat.
    pub const FORESIGHT: usize = 128;
    /// A view may take this much work, and as much again for each entry of a list.
    pub const READING_WORK: u64 = 1 << 10;
    /// The search for views gives up after so many instructions,
    pub const VIEW_SEARCH: usize = 20_000;
    /// or at this depth.
    pub const VIEW_DEPTH: usize = 64;
    /// A call that takes this much work is worth tabling,
    pub const COSTLY_CALL: u64 = 256;
    /// and looking for it in vain takes about this much.
    pub const TABLE_MISS: i64 = 128;
    /// A function is tabled until its misses have wasted this much,
    pub const TABLING_CREDIT: i64 = 512 * TABLE_MISS;
    /// and each hit pays for this much more.
    pub const CREDIT_PER_HIT: i64 = 16 * TABLE_MISS;
    /// After that, its calls pay for one step of looking with each so many of their own.
    pub const WORK_PER_LOOKUP_STEP: u64 = 32;
    /// Each cache is emptied when it holds so many rows or worlds.
    pub const CACHE_ROOM: usize = 1 << 20;
    /// A part of a value that lies deeper than this is never sliced away.
    pub const DEMAND_DEPTH: u32 = 4;

    // Loops and recursion.

    /// From this round on, a chain of binds is watched for worlds that come back.
    pub const WATCHED_ROUND: usize = 4;
    /// So many worlds of each round are looked at, and so many parts of each.
    pub const LANDMARKS: usize = 64;
    /// After so many binds in a row the weights start again from 1.
    pub const RECURSION_ROUNDS: usize = 64;
    /// The most binds that a world takes in one round, so that recursion through them counts against its limit.
    pub const STRIDE: usize = 16;
    /// A chain with this many states, and four times as many edges, is lumped before it is solved.
    pub const LUMPED_STATES: usize = 32;
    /// Lumping gives up after so many rounds of refinement.
    pub const LUMPING_ROUNDS: usize = 32;
    /// A chain with more states than this is not kept for another start.
    pub const KEPT_CHAIN: usize = 1 << 15;
    /// In a loop, this much symbolic work weighs as much as a state.
    pub const WORK_PER_STATE: u64 = 256;
    /// When runs are traced, symbolic states never repeat, and a loop's search stops at so many.
    pub const TRACED_STATES: usize = 256;

    // Counters.

    /// A query may count once a loop of it has so many states, or so many calls are under way,
    pub const LARGE_SEARCH_SIZE: usize = 24;
    /// and it has taken this much work.
    pub const FIRST_COUNTING_TURN: u64 = 1 << 13;
    /// From this size on, the queries around it fork for its sake.
    pub const FORKING_SEARCH_SIZE: usize = 512;
    /// This much work may go into solving for counters in vain,
    pub const COUNTING_CREDIT: u64 = 1 << 19;
    /// and one step in so many of all the work,
    pub const COUNTING_SHARE: u64 = 12;
    /// or one in two from this size on.
    pub const LIKELY_ENDLESS_SIZE: usize = 1 << 14;
    /// The solver gets this much once the search has met a limit.
    pub const LAST_COUNTING_FUEL: u64 = 1 << 23;
    /// A number is widened to a counter once it has had more values than this,
    pub const WIDENING_DELAY: usize = 6;
    /// or than this if that has settled nothing.
    pub const LONG_WIDENING_DELAY: usize = 64;
    /// Numbers are looked for in values with at most so many items.
    pub const COUNTED_MEMBERS: usize = 16;
    /// A counter is raised to powers up to this.
    pub const COUNTED_EXPONENT: usize = 256;
    /// A draw with at most so many values is made concrete for the sake of counters.
    pub const LISTED_BESIDE_COUNTERS: usize = 1024;
    /// A key may lag so far behind its nonce.
    pub const NONCE_LAG: i64 = 16;
    /// A place may have so many things left to do,
    pub const PENDING_FRAMES: usize = 64;
    /// and the results of a recursion so many shapes.
    pub const RESULT_SHAPES: usize = 8;

    // Portfolio.

    /// Symbols get this much work before concrete draws have their first turn,
    pub const FIRST_FUEL: u64 = 1 << 19;
    /// and so many times as much before each further one.
    pub const FUEL_GROWTH: u64 = 4;
    /// Concrete draws get at most this much once symbols have met a limit.
    pub const LAST_RESORT_FUEL: u64 = 1 << 26;
    /// The first rival makes concrete the draws with at most so many values,
    pub const DICE_VALUES: usize = 128;
    /// and the last those with so many.
    pub const WIDEST_CONCRETE: usize = 1 << 20;
    /// They get further turns only if all the small draws together have at most so many bits,
    pub const ENUMERABLE_BITS: u64 = 24;

    // Games.

    /// A range with at most so many values is listed in either style, and a field of this size is better listed.
    pub const NARROW_IN_GAMES: usize = 64;
    /// A draw with more values is listed in neither style.
    pub const WIDEST_IN_GAMES: usize = 4096;
    /// The work of a style's first turn. Each later one has twice as much.
    pub const FIRST_GAME_TURN: u64 = 1 << 20;
    /// The style that is less likely to win has turns that are so many times shorter.
    pub const GAME_HANDICAP: u64 = 4;

    // Witnesses.

    /// Each way of searching for a witness gets this much work on its first turn.
    pub const WITNESS_FUEL: u64 = 1 << 23;
    /// A loop that counts is followed through one state for each so much of that.
    pub const FUEL_PER_TRACED_STATE: u64 = 1 << 15;
    /// So many paths to one goal are tried.
    pub const WITNESS_PATHS: usize = 4;
    /// So many ways through a game are tried for each run that is sought.
    pub const WITNESS_SCRIPTS: usize = 16;
    /// So many runs are tried at random.
    pub const RANDOM_RUNS: u64 = 4096;
    /// A search that cannot follow all the worlds follows so many.
    pub const BEAM: usize = 256;

    // Enclosures. Each refinement doubles the depth, and gives four times the other allowances.

    /// An exact attempt gets this much work before anything is cut,
    pub const EXACT_FIRST_FUEL: u64 = 1 << 25;
    /// of which a draw with more calls than this under way takes one step for each.
    pub const EXACT_FIRST_DEPTH: usize = 512;
    /// The first cuts are finer than the width by so many bits, and each refinement by so many more,
    pub const FIRST_CUT_BITS: i64 = 10;
    /// and by as many as the enclosure was too wide, up to so many.
    pub const MOST_EXCESS_BITS: i64 = 32;
    /// A weight that is rounded keeps so many bits beyond the cuts.
    pub const WEIGHT_GUARD_BITS: i64 = 32;
    /// There are at most so many attempts with cuts,
    pub const MOST_REFINEMENTS: u32 = 10;
    /// so many in a row that lose about as much as before,
    pub const FRUITLESS_REFINEMENTS: u32 = 2;
    /// and so many in which an enclosure tells too little.
    pub const UNDECIDED_REFINEMENTS: u32 = 3;
    /// A test gets this much work for its exact count,
    pub const EXACT_COUNT_FUEL: usize = 1 << 17;
    /// and this much for the sum over coincidences.
    pub const EXPANSION_FUEL: u64 = 1 << 25;
    /// The bounds of so many sets of facts are kept.
    pub const REMEMBERED_BOUNDS: usize = 256;
    /// So many tests have their light branches followed.
    pub const LIGHT_TESTS: usize = 8;
    /// Light worlds are dropped where there are more worlds than this.
    pub const LIGHT_WORLDS: usize = 256;
    /// So many states of a loop are explored.
    pub const CUT_LOOP_STATES: usize = 256;
    /// A run is given up if it draws with more calls than this under way.
    pub const CUT_DEPTH: usize = 128;
}

/// The switches of one evaluation, and how often each shortcut has been taken.
pub struct Tuning {
    switches: Vec<Switch>,
    hits: Vec<Cell<u64>>,
    restarts: Cell<u64>,
}

impl Tuning {
    /// Of two settings for one shortcut the later counts.
    pub fn new(settings: &[(Shortcut, Switch)]) -> Self {
        let mut switches = vec![Switch::Automatic; Shortcut::ALL.len() + Shortcut::CUTS.len()];
        for (shortcut, switch) in settings {
            // The deprecated names come last, and have no switch.
            if let Some(known) = switches.get_mut(*shortcut as usize) {
                *known = *switch;
            }
        }
        Self { switches, hits: vec![Cell::new(0); Shortcut::ALL.len() + Shortcut::CUTS.len()], restarts: Cell::new(0) }
    }

    #[inline]
    pub fn allows(&self, shortcut: Shortcut) -> bool {
        self.switches[shortcut as usize] != Switch::Off
    }

    #[inline]
    pub fn forces(&self, shortcut: Shortcut) -> bool {
        self.switches[shortcut as usize] == Switch::Forced
    }

    /// Whether to take a shortcut that is sound here, given whether it is likely to pay.
    #[inline]
    pub fn advises(&self, shortcut: Shortcut, is_likely_to_pay: bool) -> bool {
        match self.switches[shortcut as usize] {
            Switch::Automatic => is_likely_to_pay,
            switch => switch == Switch::Forced,
        }
    }

    /// As [`Self::advises`], where advice is always followed, so that it counts the hit too.
    #[inline]
    pub fn takes(&self, shortcut: Shortcut, is_likely_to_pay: bool) -> bool {
        let is_taken = self.advises(shortcut, is_likely_to_pay);
        self.count(shortcut, is_taken.into());
        is_taken
    }

    #[inline]
    pub fn count(&self, shortcut: Shortcut, hits: u64) {
        self.hits[shortcut as usize].update(|so_far| so_far + hits);
    }

    pub fn count_restart(&self) {
        self.restarts.update(|so_far| so_far + 1);
    }

    /// How often a wrong guess has been taken back.
    pub fn restarts(&self) -> u64 {
        self.restarts.get()
    }

    /// The shortcuts that have been taken, and how often.
    pub fn hits(&self) -> Vec<(Shortcut, u64)> {
        let counts =
            Shortcut::ALL.iter().chain(Shortcut::CUTS).map(|shortcut| (*shortcut, self.hits[*shortcut as usize].get()));
        counts.filter(|(_, hits)| *hits > 0).collect()
    }
}
