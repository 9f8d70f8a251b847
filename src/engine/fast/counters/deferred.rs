//! A recursion that goes round in pure code, before it gives a program.
//!
//! `fn search(h, n) { if works(h(n)) { return n } else { search(h, n + 1) } }` passes no bind on its way, and so would come
//! to no place. So in a process, a tail call that follows a fork is *deferred*: it gives a program at once, which makes the
//! call when it is run. That is the same program, as long as nothing is done with it but to run it.

use crate::engine::code::Demand;
use crate::engine::fast::run::Caller;
use crate::engine::fast::{Endings, Fast, Stop, World, Worlds};
use crate::engine::value::{Kind, Value};

/// The results of a call, from worlds whose state tells whether they have returned, or hold the operands of a tail call.
pub fn deferred(mut worlds: Worlds) -> Worlds {
    for (world, _) in worlds.iter_mut().filter(|(world, _)| !world.state.is_true()) {
        world.value = Value::node(Kind::Deferred, world.value.items().iter().cloned());
    }
    worlds
}

impl Fast {
    /// Whether to defer the tail calls of a function of whose result this is wanted.
    pub(in crate::engine::fast) fn defers_calls(&self, demand: Demand) -> bool {
        self.solver.counts_at(self.context.level.get()) && self.codes.demands.yielded(demand).is_some()
    }

    /// Runs a deferred call that has got into a query inside the process, by way of a table.
    #[cold]
    pub(in crate::engine::fast) fn run_deferred(&mut self, world: World, caller: Caller) -> Result<Endings, Stop> {
        let (operands, result) = (world.value.items(), self.codes.demands.yielding(caller.demand));
        let mut endings = Endings::default();
        for (value, path, weight) in self.call(operands[0].clone(), operands[1..].to_vec(), world.path, result)? {
            let caller = Caller { pinned: path.origins, ..caller };
            endings.add_scaled(self.run(World { value, state: world.state.clone(), path }, caller)?, &weight);
        }
        Ok(endings)
    }
}
