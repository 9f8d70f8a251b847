//! Rewrites of a network that leave its meaning as it is. The outputs and the inputs of opaque nodes keep their codes.

mod guess;
mod lump;
mod sort;
mod sum_out;

pub use guess::guess;

use super::network::Network;
use crate::base::diagnostic::Diagnostic;
use crate::base::watch::Watch;

pub fn simplify(network: &mut Network, watch: &Watch) -> Result<(), Diagnostic> {
    // A sort can tell that its entries are independent once each is a single draw.
    sum_out::sum_out(network, watch)?;
    sort::expand_sorts(network, watch)?;
    lump::lump(network, watch)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::plan::network::testing::watch;

    #[test]
    fn each_rewrite_keeps_the_meaning() {
        for seed in 0..300 {
            let mut network = Network::random(seed);
            let meaning = network.meaning();
            for rewrite in [sum_out::sum_out, sort::expand_sorts, lump::lump] {
                rewrite(&mut network, &watch()).unwrap();
                assert_eq!(network.meaning(), meaning, "seed {seed}");
            }
        }
    }
}
