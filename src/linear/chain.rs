//! Where a finite Markov chain ends up.
//!
//! The strongly connected components are eliminated in the order in which runs pass through them, and the start is
//! rerouted along with the rest. So no state's own solution is ever worked out for the first start. For a later one, the
//! rows are substituted back as far as it needs.

use super::elimination::{Row, Target, eliminate, reroute, states, sum_geometric_series};
use super::{components, lump};
use crate::base::diagnostic::Diagnostic;
use crate::base::watch::Watch;
use crate::number::Rational;

/// Its rows list only positive weights.
#[derive(Default)]
pub struct Chain {
    /// The rows of the states that have been eliminated. Each leads only to sinks and to states that went after it.
    solved: Vec<Row>,
    /// The rows of the states that follow those. They lead only to sinks and to each other, which they number from 0.
    unsolved: Vec<Row>,
}

impl Chain {
    pub fn len(&self) -> usize {
        self.solved.len() + self.unsolved.len()
    }

    /// How many states are yet to be solved, and how many edges they have.
    pub fn unsolved_size(&self) -> (usize, usize) {
        (self.unsolved.len(), self.unsolved.iter().map(Row::len).sum())
    }

    /// Adds the next state.
    pub fn push(&mut self, row: Row, watch: &Watch) -> Result<(), Diagnostic> {
        let row = self.past_solved(row, watch)?;
        self.unsolved.push(row);
        Ok(())
    }

    /// The total that reaches each sink from `start`. `trapped` replaces the row of a state that is never left for good.
    /// A chain that `is_kept` can be asked again, with more states or without. Any other frees each row once it is used.
    pub fn absorb(
        &mut self,
        start: Row,
        is_kept: bool,
        watch: &Watch,
        mut trapped: impl FnMut(&Row) -> Row,
    ) -> Result<Row, Diagnostic> {
        let mut start = self.past_solved(start, watch)?;
        let (first, mut rows) = (self.solved.len(), std::mem::take(&mut self.unsolved));
        if is_kept {
            self.solved.resize_with(first + rows.len(), Row::default);
        }
        for component in components(rows.len(), |state| states(&rows[state])).iter().rev() {
            let sum_returns = |staying: Rational, row: &mut Row| {
                if staying.is_one() {
                    *row = trapped(row);
                } else {
                    sum_geometric_series(&staying, row);
                }
                Ok(())
            };
            eliminate(&mut rows, component, watch, sum_returns, |state, row| {
                reroute(&mut start, state, &row, watch)?;
                if is_kept {
                    self.solved[first + state] = if first == 0 { row } else { renamed(&row, |state| first + state) };
                }
                Ok::<_, Diagnostic>(())
            })?;
        }
        Ok(start)
    }

    /// Lets each unsolved state that behaves like an earlier one just lead there. Tells whether it has found enough such.
    pub fn lump(&mut self, most_rounds: usize, watch: &Watch) -> Result<bool, Diagnostic> {
        let rows = &mut self.unsolved;
        let behaviour = |state: usize, blocks: &[usize]| {
            watch.spend(8 * rows[state].len())?;
            let mut edges = Vec::from_iter(renamed(&rows[state], |state| blocks[state]));
            edges.sort_by_key(|(target, _)| *target);
            Ok([edges])
        };
        let Some(partition) = lump(rows.len(), most_rounds, behaviour)? else { return Ok(false) };
        let representative = |state: usize| partition.representatives[partition.blocks[state]];
        for (state, row) in rows.iter_mut().enumerate() {
            *row = if representative(state) == state {
                renamed(row, representative)
            } else {
                Row::from_iter([(Target::State(representative(state)), Rational::ONE)])
            };
        }
        Ok(true)
    }

    /// The row with each solved state replaced by where it ends up, and with the others numbered from 0.
    fn past_solved(&mut self, mut row: Row, watch: &Watch) -> Result<Row, Diagnostic> {
        let first = self.solved.len();
        if first == 0 {
            return Ok(row);
        }
        let solved: Vec<usize> = states(&row).filter(|state| *state < first).collect();
        for state in solved {
            self.substitute_back(state, watch)?;
            reroute(&mut row, state, &self.solved[state], watch)?;
        }
        Ok(renamed(&row, |state| state - first))
    }

    /// Leaves only sinks in the row of a solved state, and in those that it leads to.
    fn substitute_back(&mut self, state: usize, watch: &Watch) -> Result<(), Diagnostic> {
        let (rows, mut pending) = (&mut self.solved, vec![state]);
        while let Some(&state) = pending.last() {
            let before = pending.len();
            pending.extend(states(&rows[state]).filter(|later| states(&rows[*later]).next().is_some()));
            if pending.len() == before {
                let mut row = std::mem::take(&mut rows[state]);
                for later in states(&row).collect::<Vec<_>>() {
                    reroute(&mut row, later, &rows[later], watch)?;
                }
                rows[state] = row;
                pending.pop();
            }
        }
        Ok(())
    }
}

/// The same row among other states. Several may become one.
fn renamed(row: &Row, new_name: impl Fn(usize) -> usize) -> Row {
    let mut renamed = Row::default();
    for (target, weight) in row {
        let target = match *target {
            Target::State(state) => Target::State(new_name(state)),
            sink => sink,
        };
        *renamed.entry(target).or_default() += weight;
    }
    renamed
}
