//! The answers whose facts a path has given up, and the guard that keeps every test away from them.

use std::collections::BTreeMap;
use std::rc::Rc;

use fixedbitset::FixedBitSet;

use crate::engine::ending::Restart;
use crate::engine::fast::symbolic::{Origins, Path, Solver, Stop};
use crate::number::Symbol;

/// By the index of their random function.
#[derive(Clone, Debug, Default)]
pub struct Forgotten(Option<Rc<BTreeMap<u32, Answers>>>);

#[derive(Clone, Debug, Default)]
struct Answers {
    symbols: FixedBitSet,
    /// The draws in their keys. If such an index were used again, a forgotten key would change its meaning.
    key_origins: Origins,
}

impl PartialEq for Answers {
    fn eq(&self, other: &Self) -> bool {
        self.symbols.is_subset(&other.symbols) && other.symbols.is_subset(&self.symbols)
    }
}

impl PartialEq for Forgotten {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Forgotten {
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    fn of_oracle(&mut self, oracle: u32) -> &mut Answers {
        Rc::make_mut(self.0.get_or_insert_default()).entry(oracle).or_default()
    }

    pub fn extend(&mut self, other: &Self) {
        match (&self.0, &other.0) {
            (_, None) => {}
            (None, _) => self.clone_from(other),
            (Some(own), Some(theirs)) if Rc::ptr_eq(own, theirs) => {}
            (_, Some(theirs)) => {
                for (oracle, answers) in theirs.iter() {
                    let known = self.of_oracle(*oracle);
                    known.symbols.union_with(&answers.symbols);
                    known.key_origins.extend(answers.key_origins);
                }
            }
        }
    }

    /// Drops the marks of the functions that are not `live`. Adds to that the indices that the others keep reserved.
    pub fn retain(&mut self, live: &mut Origins) {
        let Some(marks) = &mut self.0 else { return };
        if marks.keys().any(|oracle| !live.contains(*oracle)) {
            Rc::make_mut(marks).retain(|oracle, _| live.contains(*oracle));
        }
        marks.values().for_each(|answers| live.extend(answers.key_origins));
        if marks.is_empty() {
            self.0 = None;
        }
    }
}

impl Solver {
    /// Notes on the path that the answer must not be tested again. The path must have no facts about it.
    pub(super) fn mark_forgotten(&self, path: &mut Path, answer: Symbol) {
        self.enrol(answer);
        let answers = path.forgotten.of_oracle(self.index_of(answer));
        answers.symbols.grow_and_insert(answer as usize);
        self.counter.symbols.origins(answer).for_each(|origin| answers.key_origins.insert(origin));
    }

    /// Stops for a restart if the symbol may be an answer that the path has forgotten.
    pub fn insist_on(&self, path: &Path, symbol: Symbol) -> Result<(), Stop> {
        let Some(marks) = &path.forgotten.0 else { return Ok(()) };
        let is_forgotten = |other: Symbol| {
            marks.get(&self.index_of(other)).is_some_and(|answers| answers.symbols.contains(other as usize))
        };
        self.namesake(symbol, is_forgotten).map_or(Ok(()), |forgotten| Err(Restart::Forgotten(forgotten).into()))
    }
}
