//! Lumping: finds the states that behave alike, by partition refinement.
//!
//! A state has a set of *actions*: one in a Markov chain, and any number in a decision process. All states start in one
//! block. In each round the blocks are split by their states' sets of actions, where an action is told only by what it
//! collects and by the weight that it sends to each block. What is left when nothing splits is the coarsest
//! *bisimulation*: the states of a block satisfy the same equation, and so have the same solution. The turns and mirror
//! images of a ring fall together in this way, without anyone knowing of the symmetry.

use std::hash::Hash;

use smallvec::SmallVec;

use crate::base::collections::IndexSet;
use crate::base::diagnostic::Diagnostic;

pub struct Partition {
    /// The block of each state.
    pub blocks: Vec<usize>,
    /// The first state of each block.
    pub representatives: Vec<usize>,
}

/// `actions` gives those of a state, with each state that they lead to replaced by its block.
///
/// Gives `None` unless a quarter of the states go. A long path loses only one state to each round, so it also gives up
/// after `most_rounds`.
pub fn lump<Actions: IntoIterator<Item: Eq + Hash>>(
    states: usize,
    most_rounds: usize,
    actions: impl Fn(usize, &[usize]) -> Result<Actions, Diagnostic>,
) -> Result<Option<Partition>, Diagnostic> {
    let (mut blocks, mut block_count) = (vec![0; states], 1);
    for _ in 0..most_rounds {
        let (mut known_actions, mut signatures) = (IndexSet::default(), IndexSet::default());
        let mut finer = Partition { blocks: Vec::with_capacity(states), representatives: Vec::new() };
        for state in 0..states {
            let mut signature: SmallVec<[usize; 2]> =
                actions(state, &blocks)?.into_iter().map(|action| known_actions.insert_full(action).0).collect();
            signature.sort_unstable();
            signature.dedup();
            let (block, is_new) = signatures.insert_full(signature);
            finer.blocks.push(block);
            if is_new {
                finer.representatives.push(state);
            }
        }
        if 4 * signatures.len() > 3 * states {
            break;
        }
        // A round can only split blocks, so the same number of them is the same partition.
        if signatures.len() == block_count {
            return Ok(Some(finer));
        }
        (blocks, block_count) = (finer.blocks, signatures.len());
    }
    Ok(None)
}
