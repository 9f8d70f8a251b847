//! What Park induction needs from the rules: one pass through a loop, with the invariant in the place of `W`.

use super::{Annotated, Calculator, Candidate, Induction, Pass, Post};
use crate::derivation::term::{Chooser, Mode, Term};
use crate::ir::Aim;

impl<'a> Calculator<'a> {
    /// The invariant, if it is for the loop in focus: the first that the calculation meets in the query itself.
    pub(super) fn take_candidate(&mut self, post: &Post) -> Option<&'a Candidate> {
        let is_target =
            !self.aside && post.mode != Mode::Liberal && !self.reserved.iter().any(|name| self.is_rebound(name));
        self.candidate.take_if(|_| is_target)
    }

    /// Records what the premises are made of. Returns the pass with its pre-expectations, and the invariant.
    pub(super) fn induction(
        &mut self,
        candidate: &Candidate,
        function: usize,
        accumulator: Term,
        pass: Pass,
        post: &Post,
    ) -> (Annotated, Term) {
        let written_invariant = candidate.invariant.call([accumulator.clone()]);
        let written_inside = candidate.states.as_ref().map_or(true.into(), |states| states.call([accumulator.clone()]));
        let invariant = self.simplifier.expectation(&written_invariant);
        let inside = self.simplifier.simplify(&written_inside);
        let (annotated, unworked) = self.pass_to(&invariant, &pass, post);

        let outside = self.simplifier.expectation(&Term::indicator(inside.not()));
        // The states must be kept whatever the chooser does.
        let chooser = post.chooser.map(|chooser| Chooser { aim: Aim::Max, ..chooser });
        let nothing =
            Post { mode: Mode::Strict, chooser, success: post.success.with(Term::whole(0)), failure: Term::whole(0) };
        let mut escape = (Term::whole(0), Term::whole(0));
        if inside.truth() != Some(true) {
            let (leaving, unworked) = self.pass_to(&outside, &pass, &nothing);
            escape = (leaving.pre, unworked);
        }
        self.record.induction = Some(Induction {
            function,
            accumulator,
            invariant: invariant.clone(),
            inside,
            written_invariant,
            written_inside,
            trial: nothing.wp(&pass.program, &pass.state),
            after_pass: (annotated.pre.clone(), unworked),
            pass,
            escape,
            start: Term::whole(0),
        });
        (annotated, invariant)
    }

    /// The pass, if the next state is worth this much: by the rules, and as a term for the engine.
    fn pass_to(&mut self, worth: &Term, pass: &Pass, post: &Post) -> (Annotated, Term) {
        if let Some(symbol) = &pass.recursion {
            // A `wp` of the body would run the whole recursion, so the engine gets the formula.
            let annotated = self.body_with(worth, symbol, pass, post);
            let formula = annotated.pre.clone();
            return (annotated, formula);
        }
        let post = post.with(post.success.with(worth.clone()));
        (self.program(&pass.program, &post, &pass.state), post.wp(&pass.program, &pass.state))
    }
}
