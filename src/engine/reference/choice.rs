//! The meaning of `choose`: the tree of the chooser's views, with every entry tried at every view.
//!
//! A strategy picks at each view by itself, so the best of all strategies takes the best entry at each. A loop makes the
//! tree endless. Inside one, a view is therefore not followed if an earlier view has the same runs in the same proportions.

use std::rc::Rc;

use super::{Endings, Reference, Stop, Tables, Unasked, World};
use crate::base::collections::{HashMap, IndexMap, hash_of};
use crate::engine::choice::process::{Action, Process};
use crate::engine::choice::run::{Branches, Run, Runner, Runs};
use crate::engine::choice::silent::{Halt, settle};
use crate::engine::choice::{Room, appearance};
use crate::engine::context::Context;
use crate::engine::query::Objective;
use crate::engine::value::{Kind, Value};
use crate::number::Rational;

/// The runs that have given the chooser one view, each with its probability given that view.
type View = Runs<Tables>;

struct Tree<'a> {
    engine: &'a mut Reference,
    objective: &'a Objective<'a>,
    process: Process,
    /// The views whose states have no actions yet.
    waiting: Vec<(usize, View)>,
    in_loops: HashMap<View, usize>,
    room: Room,
}

pub fn optimum(engine: &mut Reference, objective: &Objective) -> Result<Rational, Stop> {
    let start = objective.start(|_| true);
    let (process, waiting, in_loops, room) = Default::default();
    let mut tree = Tree { engine, objective, process, waiting, in_loops, room };
    let first = tree.go_on(vec![(start, Rational::ONE)])?;
    let root = tree.process.add_state(vec![first]);
    while let Some((state, view)) = tree.waiting.pop() {
        tree.process.states[state] = tree.actions(view)?;
    }
    let mut values = tree.process.values(objective.aim, &tree.engine.context.watch)?;
    Ok(objective.finite(values.swap_remove(root))?)
}

impl Tree<'_> {
    /// One action for each entry if the view ends with an offer, and else the one action of going on.
    fn actions(&mut self, view: View) -> Result<Vec<Action>, Stop> {
        let Some(offer) = view[0].0.offer() else { return Ok(vec![self.go_on(view)?]) };
        let count = self.engine.context.watch.allow_values(&offer.length())?;
        let take =
            |position| self.go_on(view.iter().map(|(run, weight)| (run.taking(position), weight.clone())).collect());
        (0..count).map(take).collect()
    }

    /// Lets the runs go on until each ends, or makes the view longer.
    fn go_on(&mut self, runs: Runs<Tables>) -> Result<Action, Stop> {
        let (mut halts, watch) = (settle(self.engine, runs)?, self.engine.context.watch.clone());
        let (mut action, mut longer) = (Action::default(), IndexMap::<(bool, Value), IndexMap<_, Rational>>::default());
        let mut extend = |is_offer: bool, shown: &Value, run: Run<Tables>, weight: Rational| {
            *longer.entry((is_offer, appearance(shown, &watch)?)).or_default().entry(run).or_default() += &weight;
            Ok::<(), Stop>(())
        };
        while let Some((halt, weight)) = halts.pop() {
            let Halt::Paused(mut run) = halt else {
                for (gain, _, share) in self.objective.gains(self.engine, halt)? {
                    action.gain(&gain, &(&weight * &share));
                }
                continue;
            };
            self.engine.prune(&mut run);
            if let Some(offer) = run.offer().cloned() {
                extend(true, &offer, run, weight)?;
                continue;
            }
            let look = run.look(self.engine)?;
            for (shown, after, share) in look.sights {
                extend(false, &shown, after, &weight * &share)?;
            }
            halts.extend(look.exits.into_iter().map(|(exit, path, share)| (Halt::Exit(exit, path), &weight * &share)));
        }
        for runs in longer.into_values() {
            let total: Rational = runs.values().cloned().sum();
            let state = self.state_of(runs.into_iter().map(|(run, weight)| (run, &weight / &total)).collect())?;
            action.next.push((state, total));
        }
        Ok(action.sorted())
    }

    fn state_of(&mut self, mut view: View) -> Result<usize, Stop> {
        view.sort_by_cached_key(|(run, _)| hash_of(run));
        if let Some(state) = self.in_loops.get(&view) {
            return Ok(*state);
        }
        let weights = view.iter().map(|(_, weight)| weight);
        self.room.take(weights, &self.engine.context.watch).map_err(|error| error.at(view[0].0.place()))?;
        let state = self.process.add_state(Vec::new());
        if view.iter().any(|(run, _)| run.is_in_loop()) {
            self.in_loops.insert(view.clone(), state);
        }
        self.waiting.push((state, view));
        Ok(state)
    }
}

impl Runner for Reference {
    type Path = Tables;
    type Need = Unasked;

    fn context(&self) -> &Rc<Context> {
        &self.context
    }

    fn apply(
        &mut self,
        function: &Value,
        arguments: impl IntoIterator<Item = Value>,
        path: Tables,
    ) -> Result<Branches<Tables>, Stop> {
        let world = World { value: Value::Unit, state: Value::Unit, path };
        let endings = self.call(function, arguments.into_iter().collect(), world)?;
        Ok(endings.worlds.into_iter().map(|(world, weight)| (world.value, world.path, weight)).collect())
    }

    fn draw(&mut self, sample: &Value, path: Tables) -> Result<Endings, Stop> {
        self.run(World { value: sample.clone(), state: Value::Unit, path })
    }

    fn concrete(&mut self, value: Value, path: Tables) -> Result<Branches<Tables>, Stop> {
        Ok(smallvec::smallvec![(value, path, Rational::ONE)])
    }

    fn reads(&self, _: &Value, _: usize) -> bool {
        true
    }

    /// Drops the newest tables for as long as nothing holds their functions, so that a loop which draws one comes round.
    fn prune(&mut self, run: &mut Run<Tables>) {
        let level = self.context.level.get();
        while let Some((_, older)) = run.path.split_last() {
            let is_newest = &mut |part: &Value| matches!(part.kind(), Some(Kind::Oracle(origin)) if origin.level == level && origin.index as usize == older.len());
            if [&run.program, &run.frames, &run.state].into_iter().chain(older).any(|value| value.any_open(is_newest)) {
                return;
            }
            run.path.pop();
        }
    }
}
