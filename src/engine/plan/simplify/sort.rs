//! Replaces each sort by nodes with tables.
//!
//! If the entries are independent draws from one distribution, and nothing else reads them, their sorted list is a Markov
//! chain. Its state is a face and how many more copies of it follow. When those run out, the next face and its copies are
//! drawn, given that all the dice that are left lie beyond the last face. So each entry is made when it is read.
//!
//! Any other sort is an insertion network of minima and maxima, of which only the part behind the entries that are read
//! is needed. For the best three of a list, that holds three values at a time.

use num_bigint::BigInt;
use num_traits::{One, Zero};

use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::watch::Watch;
use crate::engine::plan::network::{Code, Distributions, Inputs, Network, Node, NodeId, Rule};
use crate::number::extend_multiple;

pub fn expand_sorts(network: &mut Network, watch: &Watch) -> Result<(), Diagnostic> {
    let needed = network.needed();
    let readers = network.readers(&needed);
    for sort in needed {
        if network.nodes[sort].rule != Rule::Sort {
            continue;
        }
        let (entries, place) = (network.nodes[sort].inputs.clone(), network.nodes[sort].place);
        let position_of = |node: &NodeId| match network.nodes[*node].rule {
            Rule::SortedEntry(position) => (position, *node),
            _ => unreachable!("only its entries read a sort"),
        };
        let mut read: Vec<(usize, NodeId)> = readers[sort].iter().map(position_of).collect();
        read.sort_unstable();

        let (first, faces) = (network.nodes[entries[0]].root_distribution(), network.nodes[entries[0]].size);
        let is_like_the_first = |entry: &NodeId| {
            let is_private = readers[*entry].len() == 1 && !network.outputs.contains(entry);
            is_private && network.nodes[*entry].root_distribution() == first
        };
        let sources = match first.filter(|_| entries.iter().all(is_like_the_first)) {
            Some((outcomes, _)) => {
                let ((lowest, low_node), (highest, high_node)) = (read[0], read[read.len() - 1]);
                // The chain runs in the direction in which the list is read, or else from the nearer end.
                let descends =
                    (readers[high_node].first(), entries.len() - 1 - highest) < (readers[low_node].first(), lowest);
                let mut pool = Pool { outcomes: outcomes.to_vec(), dice: entries.len(), place };
                if descends {
                    pool.outcomes.reverse();
                }
                let steps = |position: usize| if descends { entries.len() - 1 - position } else { position };
                let chain = pool.chain(network, steps(lowest).max(steps(highest)) + 1, watch)?;
                let face_of_state =
                    pool.outcomes.iter().flat_map(|(face, _)| vec![*face; pool.dice]).collect::<Vec<_>>();
                read.iter().map(|(position, _)| (chain[steps(*position)], face_of_state.clone())).collect::<Vec<_>>()
            }
            None => {
                let sorted = insertion_network(network, &entries, place, watch)?;
                read.iter().map(|(position, _)| (sorted[*position], (0..faces as Code).collect())).collect()
            }
        };
        for ((_, entry), (source, table)) in read.into_iter().zip(sources) {
            network.nodes[entry] =
                Node { rule: Rule::Function, inputs: [source][..].into(), table, size: faces, place };
        }
    }
    Ok(())
}

/// Identical dice, with their faces in the order in which they are to come.
struct Pool {
    outcomes: Vec<(Code, BigInt)>,
    dice: usize,
    place: Span,
}

impl Pool {
    /// The first states of the chain. The code of one is `face * dice + copies`, with faces counted in their order.
    fn chain(&self, network: &mut Network, length: usize, watch: &Watch) -> Result<Vec<NodeId>, Diagnostic> {
        let (faces, mut chain) = (self.outcomes.len(), Vec::new());
        for step in 0..length {
            let left = self.dice - step;
            // The faces that may be the first to be left, and the weight of each with all later ones.
            let starts = if step == 0 { 0..1 } else { 1..faces };
            let totals: Vec<BigInt> = starts.clone().map(|start| self.weight_from(start)).collect();
            let mut common = BigInt::one();
            totals.iter().for_each(|total| extend_multiple(&mut common, total));
            let denominator = common.pow(left as u32);
            watch.allow_bits(denominator.bits())?;
            watch.spend(starts.len() * faces * left * (2 + denominator.bits() as usize / 256))?;

            let (mut rows, mut table) = (Vec::new(), Vec::new());
            let weights = self.next_faces(left);
            for (start, total) in starts.zip(&totals) {
                let scale = (&common / total).pow(left as u32);
                let later = weights.iter().filter(|(state, _)| *state as usize >= start * self.dice);
                rows.push(later.map(|(state, weight)| (*state, weight * &scale)).collect());
            }
            for state in 0..if step == 0 { 1 } else { faces * self.dice } {
                let (face, copies) = (state / self.dice, state % self.dice);
                if step == 0 || copies == 0 && face + 1 < faces {
                    table.push(face as Code);
                } else {
                    // The last face never runs out of copies, so any row will do for that.
                    table.push(rows.len() as Code);
                    rows.push(vec![(state.saturating_sub(1) as Code, denominator.clone())]);
                }
            }
            let (rule, inputs) =
                (Rule::Draw(Distributions { rows, denominator }), chain.last().copied().into_iter().collect());
            chain.push(network.add(Node { rule, inputs, table, size: faces * self.dice, place: self.place }));
        }
        Ok(chain)
    }

    fn weight_from(&self, face: usize) -> BigInt {
        self.outcomes[face..].iter().map(|(_, weight)| weight).sum()
    }

    /// For each state, the weight of the ways in which so many dice show its copies of its face, and later faces otherwise.
    fn next_faces(&self, left: usize) -> Vec<(Code, BigInt)> {
        let mut weights = Vec::new();
        for (face, (_, weight)) in self.outcomes.iter().enumerate() {
            let (later, mut ways) = (self.weight_from(face + 1), BigInt::one());
            for copies in 1..=left {
                ways = ways * weight * (left - copies + 1) / copies;
                let total = &ways * later.pow((left - copies) as u32);
                if !total.is_zero() {
                    weights.push(((face * self.dice + copies - 1) as Code, total));
                }
            }
        }
        weights
    }
}

/// The entries in ascending order.
fn insertion_network(
    network: &mut Network,
    entries: &Inputs,
    place: Span,
    watch: &Watch,
) -> Result<Vec<NodeId>, Diagnostic> {
    let size = network.nodes[entries[0]].size;
    let mut pick = |choose: fn(Code, Code) -> Code, left: NodeId, right: NodeId| {
        watch.spend(16 + size * size)?;
        let table =
            (0..size as Code).flat_map(|left| (0..size as Code).map(move |right| choose(left, right))).collect();
        Ok::<_, Diagnostic>(network.add(Node {
            rule: Rule::Function,
            inputs: [left, right][..].into(),
            table,
            size,
            place,
        }))
    };
    let mut sorted = vec![entries[0]];
    for &entry in &entries[1..] {
        let mut longer = vec![pick(Code::min, sorted[0], entry)?];
        for (position, &below) in sorted.iter().enumerate() {
            let capped = sorted.get(position + 1).map_or(Ok(entry), |above| pick(Code::min, *above, entry))?;
            longer.push(pick(Code::max, below, capped)?);
        }
        sorted = longer;
    }
    Ok(sorted)
}
