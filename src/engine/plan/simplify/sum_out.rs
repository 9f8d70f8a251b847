//! Sums out the draws that only one node reads.
//!
//! If all the inputs of a node are such draws, it is as good as one draw from its own distribution. So the sum of 100 dice
//! becomes a single draw, one die at a time, and two such sums that are compared are never worked out side by side.

use num_bigint::BigInt;
use num_traits::{One, Zero};

use crate::base::diagnostic::Diagnostic;
use crate::base::watch::Watch;
use crate::engine::plan::network::{Distributions, Network, Node, Rule};

pub fn sum_out(network: &mut Network, watch: &Watch) -> Result<(), Diagnostic> {
    let needed = network.needed();
    let mut is_private: Vec<bool> = network.readers(&needed).iter().map(|readers| readers.len() == 1).collect();
    for output in &network.outputs {
        is_private[*output] = false;
    }
    for id in needed {
        let node = &network.nodes[id];
        let is_summable = |input: &usize| is_private[*input] && network.nodes[*input].root_distribution().is_some();
        if !matches!(node.rule, Rule::Function | Rule::Draw(_))
            || node.inputs.is_empty()
            || !node.inputs.iter().all(is_summable)
        {
            continue;
        }
        let rule = Rule::Draw(marginal(network, node, watch)?);
        let node = &mut network.nodes[id];
        (node.rule, node.table) = (rule, vec![0]);
        for input in std::mem::take(&mut node.inputs) {
            // Nothing reads it any more, and a long sum would otherwise keep all its partial distributions.
            network.nodes[input].rule = Rule::Function;
        }
    }
    Ok(())
}

/// The distribution of a node whose inputs are independent draws.
fn marginal(network: &Network, node: &Node, watch: &Watch) -> Result<Distributions, Diagnostic> {
    let (mut rows, mut denominator) = (vec![(0, BigInt::one())], BigInt::one());
    for input in node.inputs.iter().map(|input| &network.nodes[*input]) {
        let (outcomes, own_denominator) = input.root_distribution().expect("only draws are summed out");
        denominator *= own_denominator;
        watch.allow_bits(denominator.bits())?;
        watch.spend(rows.len() * outcomes.len() * (2 + denominator.bits() as usize / 512))?;
        let mut longer = Vec::with_capacity(rows.len() * outcomes.len());
        for (row, weight) in &rows {
            longer.extend(outcomes.iter().map(|(code, share)| (row * input.size + *code as usize, weight * share)));
        }
        rows = longer;
    }
    let mut weights = vec![BigInt::zero(); node.size];
    for (row, weight) in rows {
        let entry = node.table[row] as usize;
        let Rule::Draw(draw) = &node.rule else {
            weights[entry] += weight;
            continue;
        };
        watch.spend(2 * draw.rows[entry].len())?;
        for (code, share) in &draw.rows[entry] {
            weights[*code as usize] += &weight * share;
        }
    }
    if let Rule::Draw(draw) = &node.rule {
        denominator *= &draw.denominator;
    }
    Ok(Distributions::single(weights, denominator))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::plan::network::testing::watch;

    #[test]
    fn a_sum_of_dice_is_one_draw_but_a_shared_die_stays() {
        let mut network = Network::default();
        let shared = network.die(6);
        let mut total = network.die(6);
        for _ in 0..9 {
            let die = network.die(6);
            total = network.function(&[total, die], |codes| codes[0] + codes[1]);
        }
        network.outputs = vec![network.function(&[total, shared], |codes| codes[0] + codes[1]), shared];
        sum_out(&mut network, &watch()).unwrap();
        assert_eq!(network.needed(), [shared, total, network.outputs[0]]);
    }
}
