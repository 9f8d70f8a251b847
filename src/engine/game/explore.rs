//! Works out the moves of each node of the graph, and so finds its further nodes.

use smallvec::SmallVec;

use super::Stop;
use super::graph::{Belief, Edge, End, Graph, Move, Target, Weights};
use super::observe::{View, align};
use super::player::{Player, Public};
use crate::base::collections::IndexMap;
use crate::base::source::Span;
use crate::engine::choice::run::Runs;
use crate::engine::choice::silent::{Halt, settle};
use crate::engine::ending::World;
use crate::engine::fast::{Fast, Path};
use crate::engine::query::Objective;
use crate::engine::query::Semantics;
use crate::engine::tuning::Shortcut;
use crate::engine::value::{Kind, Value};
use crate::number::Rational;

/// A view that grows by so many sights without a node gets one, in case that it is going round.
const LONGEST_EDGE: u32 = 256;

type Ends = SmallVec<[(usize, Path, Rational); 1]>;

/// The runs of one view, part of the way along an edge.
struct Front {
    runs: Runs<Path>,
    public: Public,
    seen: Value,
    sights: u32,
    /// Whether there are other views on the same move, with which it may merge.
    has_siblings: bool,
}

pub struct Explorer<'a> {
    pub engine: &'a mut Fast,
    pub objective: &'a Objective<'a>,
    pub graph: &'a mut Graph,
    /// Those of the present move.
    edges: IndexMap<Edge, Rational>,
    waiting: Vec<Front>,
}

/// Explores every node. After an error it can go on where it was.
pub fn explore(engine: &mut Fast, objective: &Objective, graph: &mut Graph) -> Result<(), Stop> {
    let mut explorer = Explorer { engine, objective, graph, edges: IndexMap::default(), waiting: Vec::new() };
    while let Some(belief) = explorer.graph.beliefs.get_index(explorer.graph.moves.len()).cloned() {
        let is_cut = explorer.engine.has_explored_enough_of_game(explorer.graph.moves.len());
        let moves = if is_cut { vec![explorer.cutting_off()] } else { explorer.moves(&belief)? };
        explorer.graph.moves.push(moves);
        explorer.judge()?;
    }
    explorer.judge()
}

impl Explorer<'_> {
    pub fn player(&mut self, public: &Public) -> Player<'_> {
        Player { engine: self.engine, style: &mut self.graph.style, pinned: public.origins }
    }

    pub fn add_edge(&mut self, edge: Edge, weight: &Rational) {
        *self.edges.entry(edge).or_default() += weight;
    }

    /// The one move of a node that is not explored.
    fn cutting_off(&mut self) -> Move {
        let target = Target::Gain(self.graph.ends.insert_full(End::CutOff).0);
        vec![(Edge { target, facts: Box::default(), seen: Value::Unit }, Rational::ONE)]
    }

    fn moves(&mut self, belief: &Belief) -> Result<Vec<Move>, Stop> {
        let public = &belief.public;
        let front = |runs| Front { runs, public: public.clone(), seen: Value::Unit, sights: 0, has_siblings: false };
        let Some(first) = belief.runs.first().map(|(run, _)| &self.graph.runs[*run]) else {
            self.waiting.push(front(vec![(self.graph.start.clone(), Rational::ONE)]));
            return Ok(vec![self.finish_move(&Rational::ONE)?]);
        };
        let options = first.offer().map(|offer| self.engine.context().watch.allow_values(&offer.length()));
        let options = options.transpose().map_err(|error| error.at(first.place()))?;
        let total: Rational = belief.runs.iter().map(|(_, weight)| weight.clone()).sum();
        let has_rows =
            public.is_empty() && self.engine.context().tuning.advises(Shortcut::StepCache, belief.runs.len() > 1);
        let mut moves = Vec::with_capacity(options.unwrap_or(1));
        for position in 0..options.unwrap_or(1) {
            if !(has_rows && self.move_by_rows(&belief.runs, position)?) {
                let runs = self.graph.runs_of(belief);
                match options {
                    Some(_) => self.waiting.push(front(taking(runs, position))),
                    None => self.look(front(runs))?,
                }
            }
            moves.push(self.finish_move(&total)?);
        }
        Ok(moves)
    }

    /// Follows the waiting fronts to their nodes and gains. The move has started with the weight `total`.
    fn finish_move(&mut self, total: &Rational) -> Result<Move, Stop> {
        while let Some(mut front) = self.waiting.pop() {
            let (mut offers, runs) = (Vec::new(), std::mem::take(&mut front.runs));
            for (halt, weight) in settle(&mut self.player(&front.public), runs)? {
                match halt {
                    Halt::Paused(run) => match run.offer() {
                        Some(offer) => offers.push((offer.clone(), run, weight)),
                        None => front.runs.push((run, weight)),
                    },
                    halt => self.gain(halt, &weight, &front)?,
                }
            }
            let views = self.player(&front.public).views(offers, &front.public)?;
            let has_siblings = views.len() + usize::from(!front.runs.is_empty()) > 1;
            for view in views {
                self.pause(self.longer(&front, view, Kind::Choose(Span::default()), has_siblings))?;
            }
            if !front.runs.is_empty() {
                self.pause(Front { has_siblings: front.has_siblings || has_siblings, ..front })?;
            }
        }
        Ok(self
            .edges
            .drain(..)
            .map(|(edge, weight)| (edge, if total.is_one() { weight } else { &weight / total }))
            .collect())
    }

    fn longer(&self, front: &Front, view: View, kind: Kind, has_siblings: bool) -> Front {
        let seen = self.graph.seeing(&front.seen, || Value::node(kind, [view.shown]));
        let (sights, has_siblings) = (front.sights + 1, front.has_siblings || has_siblings);
        Front { runs: view.runs, public: view.public, seen, sights, has_siblings }
    }

    /// The positions of the ends that a run comes to, each with its path and its share.
    pub fn ends(&mut self, halt: Halt<Path>, public: &Public) -> Result<Ends, Stop> {
        let (end, path) = match halt {
            Halt::Exit(exit, path) => (End::Exit(exit), path),
            Halt::CutOff(path) => (End::CutOff, path),
            Halt::Yielded(World { value, state, path }) if !value.is_open() && !state.is_open() => {
                (End::Yielded(value, state), path)
            }
            _ => {
                let objective = self.objective;
                let gains = objective.gains(&mut self.player(public), halt)?.into_iter();
                return Ok(gains
                    .map(|(gain, path, share)| (self.graph.ends.insert_full(End::Judged(gain)).0, path, share))
                    .collect());
            }
        };
        Ok(smallvec::smallvec![(self.graph.ends.insert_full(end).0, path, Rational::ONE)])
    }

    /// Works out what each end gains.
    fn judge(&mut self) -> Result<(), Stop> {
        while let Some(end) = self.graph.ends.get_index(self.graph.gains.len()).cloned() {
            let (objective, path) = (self.objective, Path::default());
            let mut gain_of =
                |halt| Ok::<_, Stop>(objective.gains(&mut self.player(&Public::default()), halt)?.remove(0).0);
            let gain = match end {
                End::Yielded(value, state) => gain_of(Halt::Yielded(World { value, state, path }))?,
                End::Exit(exit) => gain_of(Halt::Exit(exit, path))?,
                End::CutOff => gain_of(Halt::CutOff(path))?,
                End::Judged(gain) => gain,
            };
            self.graph.gains.push(gain);
        }
        Ok(())
    }

    fn gain(&mut self, halt: Halt<Path>, weight: &Rational, front: &Front) -> Result<(), Stop> {
        for (end, path, share) in self.ends(halt, &front.public)? {
            let target = Target::Gain(end);
            let facts = self.player(&front.public).public_facts(&path).into();
            self.add_edge(Edge { target, facts, seen: front.seen.clone() }, &(weight * &share));
        }
        Ok(())
    }

    /// Takes paused runs past a draw or a `reveal`.
    fn look(&mut self, mut front: Front) -> Result<(), Stop> {
        let (mut runs, mut sights) = (std::mem::take(&mut front.runs), Vec::new());
        align(runs.iter_mut().map(|(run, _)| &mut run.path));
        for (run, weight) in runs {
            let look = run.look(&mut self.player(&front.public))?;
            sights.extend(look.sights.into_iter().map(|(shown, after, share)| (shown, after, &weight * &share)));
            self.engine.context().watch.allow_states(sights.len())?;
            for (exit, path, share) in look.exits {
                self.gain(Halt::Exit(exit, path), &(&weight * &share), &front)?;
            }
        }
        let views = self.player(&front.public).views(sights, &front.public)?;
        let has_siblings = views.len() > 1;
        for view in views.into_iter().rev() {
            self.waiting.push(self.longer(&front, view, Kind::Reveal(Span::default()), has_siblings));
        }
        Ok(())
    }

    /// Ends the edge at a node, or takes the paused runs further.
    ///
    /// A node costs the probabilities of its edges given its public symbols. So while there are any, it is made only
    /// where the chooser has a choice, or where views may meet.
    fn pause(&mut self, mut front: Front) -> Result<(), Stop> {
        let public = front.public.clone();
        let mut player = self.player(&public);
        let runs = player.merge(std::mem::take(&mut front.runs));
        let options = runs[0].0.offer().map(Value::length);
        let is_node = public.is_empty()
            || options.as_ref().is_some_and(|options| !options.is_one())
            || front.has_siblings
            || front.sights >= LONGEST_EDGE
            || runs[0].0.is_in_loop()
            || player.still_public(&runs, &public).is_empty();
        match options {
            // What follows a choice is seldom reached in another way.
            None if front.sights == 0 && !front.has_siblings => self.look(Front { runs, ..front }),
            _ if is_node && public.is_empty() => self.arrive(runs, &front),
            _ if is_node => {
                player.split_publicly(runs, &public)?.into_iter().try_for_each(|part| self.arrive(part, &front))
            }
            Some(_) => {
                self.waiting.push(Front { runs: taking(runs, 0), ..front });
                Ok(())
            }
            None => self.look(Front { runs, ..front }),
        }
    }

    fn arrive(&mut self, runs: Runs<Path>, front: &Front) -> Result<(), Stop> {
        let mut player = self.player(&front.public);
        let arrivals: SmallVec<[_; 1]> =
            runs.iter().map(|(run, weight)| (player.public_facts(&run.path), weight.clone())).collect();
        let (runs, public) = player.belief(runs, &front.public);
        let mut weights: Weights =
            runs.into_iter().map(|(run, weight)| (self.graph.runs.insert_full(run).0, weight)).collect();
        weights.sort_by_key(|(run, _)| *run);
        let target = Target::Node(self.graph.node_of(weights, public, &self.engine.context().watch)?);
        for (facts, weight) in arrivals {
            self.add_edge(Edge { target, facts: facts.into(), seen: front.seen.clone() }, &weight);
        }
        Ok(())
    }
}

/// The runs after the chooser has taken the entry at this position.
fn taking(runs: Runs<Path>, position: usize) -> Runs<Path> {
    runs.into_iter().map(|(run, weight)| (run.taking(position), weight)).collect()
}
